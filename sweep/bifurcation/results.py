"""What `sweep.bifurcations` returns. Every `parameters` and `state` is keyed by the model's names."""

from __future__ import annotations

from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any

import numpy as np

from sweep.bifurcation.tables import coordinates, point_table

if TYPE_CHECKING:
    import xarray

    from sweep.model.model import Model

# Why a branch or curve ends. The keys are stored in files.
ENDINGS = {
    "range": "the end of a range",
    "domain": "the edge of the domain",
    "turn": "the end of one turn of an angle",
    "closed": "a closed loop",
    "unbounded": "states without bound",
    "branch": "a branch point",
    "bogdanov_takens": "a Bogdanov-Takens point",
    "hopf": "a Hopf point",
    "period_doubling": "a period doubling",
    "cycle_branch": "a branch point of cycles",
    "homoclinic": "a homoclinic or heteroclinic orbit (the period has no bound)",
    "saddle_node_on_cycle": "a saddle-node on the cycle (the period has no bound)",
    "infinite_period": "a period without bound",
    "stalled": "a stall (no step converged)",
    "step_limit": "the limit on steps",
}
UNFINISHED = ("stalled", "step_limit")


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return (np.stack([value.real, value.imag], axis=-1) if np.iscomplexobj(value) else value).tolist()
    if isinstance(value, dict):
        return {name: _plain(each) for name, each in value.items()}
    return list(value) if isinstance(value, tuple) else value


@dataclass(frozen=True, eq=False)
class _Record:
    def to_json(self) -> dict[str, Any]:
        """The fields that apply, as plain data. A complex number is [re, im]."""
        values = {each.name: getattr(self, each.name) for each in fields(self)}
        return {name: _plain(value) for name, value in values.items() if value is not None}


@dataclass(frozen=True, eq=False)
class SpecialPoint(_Record):
    type: str
    parameters: dict[str, float]
    state: dict[str, float]  # for a cycle, one point on it
    kind: str | None = None  # of a branch point: transcritical, pitchfork or multiple
    eigenvalues: np.ndarray | None = None
    frequency: float | None = None
    transversality: float | None = None  # d Re(eigenvalue) / d(parameter)
    lyapunov_coefficient: float | None = None
    criticality: str | None = None
    period: float | None = None
    multipliers: np.ndarray | None = None
    minimum: dict[str, float] | None = None
    maximum: dict[str, float] | None = None


@dataclass(frozen=True, eq=False)
class _Line(_Record):
    parameters: dict[str, np.ndarray]
    ends: tuple[str, str]  # keys of ENDINGS, for the first and the last point

    @property
    def stalled(self) -> bool:
        """Whether it may go on beyond what was computed."""
        return any(end in UNFINISHED for end in self.ends)

    def to_json(self) -> dict[str, Any]:
        return {**super().to_json(), "stalled": self.stalled}


@dataclass(frozen=True, eq=False)
class Branch(_Line):
    """Equilibria along one parameter."""

    state: dict[str, np.ndarray]
    stability: np.ndarray  # stable, unstable or nonhyperbolic
    degenerate: bool  # an eigenvalue stays on the imaginary axis along a stretch of it, as at a centre


@dataclass(frozen=True, eq=False)
class Curve(_Line):
    """Hopf, fold or branch points along two parameters."""

    type: str
    state: dict[str, np.ndarray]
    frequency: np.ndarray | None = None
    lyapunov_coefficient: np.ndarray | None = None
    criticality: np.ndarray | None = None


@dataclass(frozen=True, eq=False)
class CycleBranch(_Line):
    """Periodic orbits along one parameter."""

    period: np.ndarray
    stable: np.ndarray
    minimum: dict[str, np.ndarray]
    maximum: dict[str, np.ndarray]
    multipliers: np.ndarray  # (cycle, multiplier): the trivial 1, then the others by falling modulus
    doublings: int  # how many period doublings lie between this branch and a Hopf point


@dataclass(frozen=True, eq=False)
class Bifurcations:
    model: Model
    ranges: dict[str, tuple[float, float]]
    fixed: dict[str, float]
    domain: str
    points: tuple[SpecialPoint, ...] = ()
    branches: tuple[Branch, ...] = ()
    curves: tuple[Curve, ...] = ()
    cycles: tuple[CycleBranch, ...] = ()
    warnings: tuple[str, ...] = ()

    def to_json(self) -> dict[str, Any]:
        return {
            "model": self.model.name,
            "ranges": _plain(self.ranges),
            "fixed": dict(self.fixed),
            "domain": self.domain,
            **{
                part: [each.to_json() for each in getattr(self, part)]
                for part in ("points", "branches", "curves", "cycles")
            },
            "warnings": list(self.warnings),
        }

    def to_xarray(self) -> xarray.Dataset:
        """The table of special points, as at the root of the HDF5 file."""
        import xarray

        table = point_table(self)
        return xarray.Dataset(table, coordinates(self, table))


def place(parameters: dict[str, Any], index: int | None = None) -> str:
    """Parameter values as they are written in messages; `index` picks one point of a line."""
    return ", ".join(f"{name}={(value if index is None else value[index]):.8g}" for name, value in parameters.items())
