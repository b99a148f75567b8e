"""What `sweep.bifurcations` returns. Every `parameters` and `state` is keyed by the model's names."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any

import numpy as np

from sweep.bifurcation import listing
from sweep.bifurcation.tables import coordinates, point_table
from sweep.errors import InputError, near_miss
from sweep.extras import import_xarray
from sweep.plain_data import plain_data
from sweep.result import Result
from sweep.tables import Columns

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
    "generalized_hopf": "a generalised Hopf point",
    "zero_hopf": "a zero-Hopf point",
    "double_hopf": "a double Hopf point",
    "hopf": "a Hopf point",
    "fold": "a fold of equilibria",
    "resonance": "a strong resonance (the critical multipliers meet at 1 or -1)",
    "period_doubling": "a period doubling",
    "cycle_branch": "a branch point of cycles",
    "homoclinic": "a homoclinic or heteroclinic orbit (the period has no bound)",
    "snaking": "endless snaking towards a saddle-focus, which is cut off",
    "saddle_node_on_cycle": "a saddle-node on the cycle (the period has no bound)",
    "infinite_period": "a period without bound",
    "stalled": "a stall (no step converged)",
    "step_limit": "the limit on steps",
}
UNFINISHED = ("stalled", "step_limit")
_NOT_IN_JSON = {"json": False}  # for arrays that would swamp the rest; files and Python have them


@dataclass(frozen=True, eq=False)
class _Record:
    def to_json(self) -> dict[str, Any]:
        """The fields that apply, as plain data. A complex number is [re, im]."""
        values = {each.name: getattr(self, each.name) for each in fields(self) if each.metadata.get("json", True)}
        return {name: plain_data(value, keep_nan=True) for name, value in values.items() if value is not None}


@dataclass(frozen=True, eq=False)
class Orbit(_Record):
    """One cycle over one period, sampled most densely where it moves fastest. The last sample repeats the first."""

    time: np.ndarray
    state: dict[str, np.ndarray]
    stable: bool

    @property
    def period(self) -> float:
        return float(self.time[-1] - self.time[0])


@dataclass(frozen=True, eq=False)
class SpecialPoint(_Record):
    type: str
    parameters: dict[str, float]
    state: dict[str, float]  # for a cycle, one point on it; for a homoclinic or heteroclinic orbit, its first saddle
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
    precision: float | None = None  # the estimated error of `parameters`, in their own units
    saddles: tuple[dict[str, float], ...] | None = None  # that a homoclinic or heteroclinic orbit joins
    saddle_quantity: float | None = None  # the sum of the real parts nearest zero on each side, at a homoclinic orbit
    subharmonic: int | None = None  # the period in forcing periods


@dataclass(frozen=True, eq=False, repr=False)
class _Line(_Record):
    parameters: dict[str, np.ndarray]
    ends: tuple[str, str]  # keys of ENDINGS, for the first and the last point

    def __getitem__(self, name: str) -> np.ndarray:
        """A parameter or a state along the line. Cycles have "minimum:x" and "maximum:x"."""
        columns = getattr(self, "state", {}) | self.parameters
        for extreme in ("minimum", "maximum"):
            columns |= {f"{extreme}:{state}": each for state, each in (getattr(self, extreme, None) or {}).items()}
        if name not in columns:
            raise InputError(f"This {type(self).__name__} has no '{name}'.{near_miss(str(name), columns)}")
        return columns[name]

    def __repr__(self) -> str:
        ends = " to ".join(place(self.parameters, end) for end in (0, -1))
        return f"<{type(self).__name__} of {len(next(iter(self.parameters.values())))} steps from {ends}>"

    @property
    def stalled(self) -> bool:
        """Whether it may go on beyond what was computed."""
        return any(end in UNFINISHED for end in self.ends)

    def to_json(self) -> dict[str, Any]:
        return {**super().to_json(), "stalled": self.stalled}


@dataclass(frozen=True, eq=False, repr=False)
class Branch(_Line):
    """Equilibria along one parameter."""

    state: dict[str, np.ndarray]
    stability: np.ndarray  # stable, unstable, nonhyperbolic, or undecided where the rounding of fast terms hides it
    degenerate: bool  # an eigenvalue stays on the imaginary axis along a stretch of it, as at a centre


@dataclass(frozen=True, eq=False, repr=False)
class Curve(_Line):
    """Bifurcation points along two parameters."""

    # Of equilibria: hopf, fold or branch. Of cycles: cycle_fold, period_doubling, torus or cycle_branch.
    # Global: homoclinic or heteroclinic.
    type: str
    state: dict[str, np.ndarray]
    frequency: np.ndarray | None = None
    lyapunov_coefficient: np.ndarray | None = None
    criticality: np.ndarray | None = None
    period: np.ndarray | None = None
    minimum: dict[str, np.ndarray] | None = None
    maximum: dict[str, np.ndarray] | None = None
    saddle_quantity: np.ndarray | None = None
    subharmonic: int | None = None


@dataclass(frozen=True, eq=False, repr=False)
class CycleBranch(_Line):
    """Periodic orbits along one parameter."""

    period: np.ndarray
    stable: np.ndarray
    minimum: dict[str, np.ndarray]
    maximum: dict[str, np.ndarray]
    multipliers: np.ndarray  # (cycle, multiplier): the trivial 1, then the others by falling modulus
    doublings: int  # how many period doublings lie between this branch and the one from which it was reached
    subharmonic: int | None = None
    # The orbits, as arrays (cycle, sample). Files from before orbits were kept have none.
    orbit_time: np.ndarray | None = field(default=None, repr=False, metadata=_NOT_IN_JSON)
    orbit_state: dict[str, np.ndarray] | None = field(default=None, repr=False, metadata=_NOT_IN_JSON)

    def orbit(self, index: int) -> Orbit:
        """The cycle at one step of the branch."""
        if self.orbit_time is None or self.orbit_state is None:
            raise InputError("This diagram was stored without its orbits. Compute it again to get them.")
        state = {name: values[index] for name, values in self.orbit_state.items()}
        return Orbit(self.orbit_time[index], state, bool(self.stable[index]))


@dataclass(frozen=True, eq=False)
class Region(_Record):
    """A part of the box that no curve crosses, described at the point `parameters`, which is well inside it."""

    number: int
    parameters: dict[str, float]
    equilibria: dict[str, int]  # how many are "stable" and "unstable"
    cycles: dict[str, int]
    share: float  # of the box's area
    other_attractors: tuple[str, ...] = ()  # the kinds seen in it besides equilibria and cycles, such as "chaotic"
    uniform: bool = True  # False if the attractors differ from place to place in it, and no curve was found between
    # Its outer edge and then any holes, as closed polygons with a row of NaN between one and the next.
    outline: dict[str, np.ndarray] = field(default_factory=dict, repr=False, metadata=_NOT_IN_JSON)
    orbits: tuple[Orbit, ...] = field(default=(), repr=False, metadata=_NOT_IN_JSON)  # the cycles at `parameters`


@dataclass(frozen=True, eq=False)
class Bifurcations(Result):
    model: Model
    ranges: dict[str, tuple[float, float]]
    fixed: dict[str, float]
    domain: str
    points: tuple[SpecialPoint, ...] = ()
    branches: tuple[Branch, ...] = ()
    curves: tuple[Curve, ...] = ()
    cycles: tuple[CycleBranch, ...] = ()
    warnings: tuple[str, ...] = ()
    regions: tuple[Region, ...] = ()

    _drawing = "sweep.bifurcation.pictures.figure:draw_diagram"
    _drawing_options = ("contour", "x")

    def __getitem__(self, name: str) -> np.ndarray:
        """A parameter or a state along all the branches, or all the curves, with NaN between one and the next."""
        lines: tuple[_Line, ...] = self.branches or self.curves or self.cycles
        if not lines:
            raise InputError("This diagram has no branches or curves.")
        return np.concatenate([np.r_[np.nan, line[name]] for line in lines])[1:]

    def _summary(self) -> list[str]:
        return listing.summary(self)

    def _table(self, quantity: str | None) -> Iterator[Columns]:
        return listing.table(self, quantity)

    def to_latex(self, quantity: str | None = None) -> str:
        """The special points, or the "regions", as a LaTeX table."""
        return listing.as_latex(self, quantity)

    def to_json(self) -> dict[str, Any]:
        return {
            "model": self.model.name,
            "ranges": plain_data(self.ranges),
            "fixed": dict(self.fixed),
            "domain": self.domain,
            **{
                part: [each.to_json() for each in getattr(self, part)]
                for part in ("points", "branches", "curves", "cycles", "regions")
            },
            "warnings": list(self.warnings),
        }

    def to_xarray(self) -> xarray.Dataset:
        """The table of special points, as at the root of the HDF5 file."""
        table = point_table(self.points, self.model, list(self.ranges))
        return import_xarray().Dataset(table, coordinates(table, self.model, list(self.ranges)))


def place(parameters: dict[str, Any], index: int | None = None) -> str:
    """Parameter values as they are written in messages; `index` picks one point of a line."""
    return ", ".join(f"{name}={(value if index is None else value[index]):.8g}" for name, value in parameters.items())
