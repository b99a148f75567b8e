"""What a sensitivity study gives."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from sweep.errors import InputError, near_miss
from sweep.extras import import_xarray
from sweep.measures.registry import declared
from sweep.model.model import Model
from sweep.result import Result
from sweep.sensitivities import listing
from sweep.tables import Columns

CONFIDENCE = 0.95
TITLES = {
    "elasticity": "Elasticity",
    "first_order": "First-order Sobol index",
    "total_order": "Total-order Sobol index",
    "mu_star": "Mean absolute elementary effect, mu*",
    "sigma": "Standard deviation of the effects, sigma",
    "mu": "Mean elementary effect, mu",
    "prcc": "Partial rank correlation",
    "p_value": "p-value of the correlation",
}

Variables = dict[str, tuple[tuple[str, ...], np.ndarray]]


@dataclass(frozen=True)
class Threshold:
    """A bifurcation in one parameter, and how its place moves with each of the study's parameters."""

    type: str
    parameter: str
    value: float
    derivative: np.ndarray  # NaN for the parameter itself, and where there is none
    elasticity: np.ndarray

    @property
    def name(self) -> str:
        return f"{self.parameter}* = {self.value:.6g} ({self.type.replace('hopf', 'Hopf')})"


@dataclass(frozen=True)
class Sampling:
    ranges: Mapping[str, tuple[float, float]]
    samples: int  # the design's size: base samples, trajectories or points
    seed: int
    runs: int  # of the model
    failed: int  # runs
    used: Mapping[str, int]  # for each output, how many of the samples have every value that they need
    regimes: Mapping[str, float]  # the share of the box in each
    distributions: Mapping[str, str] = field(default_factory=dict)  # of the inputs that are not uniform

    def described(self, name: str) -> str:
        low, high = self.ranges[name]
        return self.distributions.get(name, f"{low:.5g}:{high:.5g}")


@dataclass(frozen=True)
class Sensitivity(Result):
    """`result["total_order"]`, like each of `indices`, has a row for each output and a column for each parameter."""

    model: Model
    method: str
    measure: str
    domain: str
    fixed: Mapping[str, float]
    outputs: tuple[str, ...]
    parameters: tuple[str, ...]
    values: np.ndarray  # each output's value, or its mean over the box
    indices: Mapping[str, np.ndarray]
    notes: tuple[str, ...] = ()
    thresholds: tuple[Threshold, ...] = ()
    intervals: Mapping[str, np.ndarray] = field(default_factory=dict)  # (output, parameter, low and high)
    sampling: Sampling | None = None
    times: tuple[float, ...] = ()
    history: Mapping[str, np.ndarray] = field(default_factory=dict)  # (time, state, parameter)
    history_intervals: Mapping[str, np.ndarray] = field(default_factory=dict)
    files: tuple[Path, ...] = ()

    _drawing = "sweep.sensitivities.pictures:draw_sensitivity"

    def _summary(self) -> list[str]:
        return listing.summary(self)

    def _narrowed(self, quantity: str | None) -> tuple["Sensitivity", str | None]:
        """For a list of outputs, such as "maximum:I,R0": a study of those alone, and None. Otherwise no change."""
        if quantity is None or quantity in self.outputs or "," not in quantity:
            return self, quantity
        pieces, names = [piece.strip() for piece in quantity.split(",")], list[str]()
        while pieces:  # the name of an outcome has commas of its own, so the longest match goes first
            runs = (", ".join(pieces[:count]) for count in range(len(pieces), 0, -1))
            if (name := next((run for run in runs if run in self.outputs), None)) is None:
                raise InputError(f"This study has no output '{pieces[0]}'.{near_miss(pieces[0], self.outputs)}")
            names.append(name)
            del pieces[: name.count(",") + 1]
        rows = [self.outputs.index(name) for name in names]
        indices = {name: values[rows] for name, values in self.indices.items()}
        intervals = {name: ends[rows] for name, ends in self.intervals.items()}
        return replace(
            self, outputs=tuple(names), values=self.values[rows], indices=indices, intervals=intervals, thresholds=()
        ), None

    def _table(self, quantity: str | None) -> Iterator[Columns]:
        return listing.table(*self._narrowed(quantity))

    def to_latex(self, quantity: str | None = None) -> str:
        """The indices of every output, or of those that `quantity` names, as a LaTeX table."""
        return listing.as_latex(*self._narrowed(quantity))

    def __getitem__(self, index: str) -> np.ndarray:
        if index not in self.indices:
            raise InputError(f"The method {self.method} gives no '{index}'.{near_miss(index, self.indices)}")
        return self.indices[index]

    def to_json(self) -> dict[str, Any]:
        def table(values: np.ndarray, rows: Sequence[str] = self.outputs) -> dict[str, Any]:
            return {name: by_parameter(row) for name, row in zip(rows, values, strict=True)}

        def by_parameter(row: np.ndarray, but: str = "") -> dict[str, Any]:
            return {name: value for name, value in zip(self.parameters, row.tolist(), strict=True) if name != but}

        def over_time(arrays: Mapping[str, np.ndarray]) -> dict[str, Any]:
            return {name: table(np.moveaxis(each, 0, 2), self.model.states) for name, each in arrays.items()}

        result: dict[str, Any] = {"model": self.model.name, "method": self.method, "measure": self.measure}
        result |= {"domain": self.domain, "fixed": dict(self.fixed)}
        result |= {name: table(values) for name, values in self.indices.items()}
        result["mean" if self.sampling else "value"] = dict(zip(self.outputs, self.values.tolist(), strict=True))
        if self.sampling:
            result["confidence"] = {"level": CONFIDENCE} | {name: table(ends) for name, ends in self.intervals.items()}
            result |= vars(self.sampling) | {"ranges": {name: list(r) for name, r in self.sampling.ranges.items()}}
        else:
            result["thresholds"] = [
                {
                    "type": each.type,
                    "parameters": {each.parameter: each.value},
                    "elasticity": by_parameter(each.elasticity, but=each.parameter),
                    "derivative": by_parameter(each.derivative, but=each.parameter),
                }
                for each in self.thresholds
            ]
        if self.times:
            confidence = over_time(self.history_intervals)
            result["history"] = {"t": list(self.times), **over_time(self.history), "confidence": confidence}
        return result | {"notes": list(self.notes), "files": [str(path) for path in self.files]}

    def arrays(self) -> tuple[Variables, dict[str, np.ndarray]]:
        """The variables with their dimensions, and the coordinates: the same in a file and in xarray."""
        both = ("output", "parameter")
        coordinates = {"output": np.array(self.outputs, str), "parameter": np.array(self.parameters, str)}
        variables: Variables = {"output_mean" if self.sampling else "value": (both[:1], self.values)}
        for prefix, dimensions, indices, intervals in (
            ("", both, self.indices, self.intervals),
            ("history_", ("time", "state", "parameter"), self.history, self.history_intervals),
        ):
            variables |= {prefix + name: (dimensions, values) for name, values in indices.items()}
            for name, ends in intervals.items():
                variables[f"{prefix}{name}_low"] = dimensions, ends[..., 0]
                variables[f"{prefix}{name}_high"] = dimensions, ends[..., 1]
        if self.times:
            coordinates |= {"time": np.array(self.times), "state": np.array(self.model.states)}
        if self.sampling and self.sampling.regimes:
            coordinates["regime_name"] = np.array(list(self.sampling.regimes))
            variables["regime_share"] = ("regime_name",), np.array(list(self.sampling.regimes.values()))
        if self.thresholds:
            coordinates["threshold"] = np.array([each.name for each in self.thresholds])
            for name in ("value", "derivative", "elasticity"):
                values = np.array([getattr(each, name) for each in self.thresholds])
                variables[f"threshold_{name}"] = ("threshold", "parameter")[: values.ndim], values
        return variables, coordinates

    def to_xarray(self) -> Any:
        return import_xarray().Dataset(*self.arrays(), {"model_name": self.model.name, "method": self.method})


@dataclass(frozen=True)
class ElasticityTable:
    subject: str
    outputs: Sequence[str]
    values: np.ndarray
    elasticity: np.ndarray
    derivative: np.ndarray
    plain: np.ndarray  # where a zero makes the elasticity meaningless, and the derivative is shown instead


def elasticity_tables(result: Sensitivity) -> list[ElasticityTable]:
    """A local result as tables and figures show it: the equilibrium, then any thresholds."""
    subject = f"of the trajectory to t = {result.times[-1]:g}" if result.times else "at the equilibrium"
    parts = [(subject, result.outputs, result.values, result["elasticity"], result["derivative"])]
    if result.thresholds:
        columns = zip(*((each.value, each.elasticity, each.derivative) for each in result.thresholds), strict=True)
        values, elasticity, derivative = map(np.array, columns)
        parts.append(
            ("of the thresholds", tuple(each.name for each in result.thresholds), values, elasticity, derivative)
        )
    zero = np.array([result.fixed[name] == 0 for name in result.parameters])
    return [ElasticityTable(*part, (np.isnan(part[3]) | zero) & np.isfinite(part[4])) for part in parts]


def shares_title(result: Sensitivity) -> str:
    """A measure that shows one of several equilibria does not say where trajectories end."""
    return "Share of the box" + (", by the equilibrium shown" if declared(result.measure).roles.rivals else "")
