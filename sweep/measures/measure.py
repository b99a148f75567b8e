"""The contract between a measure and the runner, the store and the plots."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Literal, Protocol

import numpy as np

from sweep.model.model import Model
from sweep_kernels.status import STATUS_NAMES
from sweep_kernels.symbolic.expression import Expr


@dataclass(frozen=True)
class Settings:
    """All that decides a point's result besides the model and its values. Stored in files as JSON."""

    measure: str = "equilibrium"
    domain: str = "real"  # or "nonnegative"
    method: str = "auto"
    t_end: float | None = None
    dt: float | None = None
    rtol: float | None = None
    atol: float | None = None
    max_steps: int | None = None
    when: str | None = None  # a condition whose first crossing time is stored
    observe: tuple[str, ...] = ()  # "name = expression"
    spectrum: bool = False  # attractor: store every Lyapunov exponent
    sensitivities: tuple[str, ...] = ()  # equilibrium: store the elasticities to these parameters
    times: tuple[float, ...] = ()  # final: store the state at these times too


@dataclass(frozen=True)
class Output:
    """One dataset of a scan. Its shape is the grid's, followed by `dimensions`."""

    name: str
    label: str
    dtype: str = "float64"
    dimensions: tuple[str, ...] = ()  # keys of the measure's `coordinates`
    flags: tuple[str, ...] = ()  # for a coded dataset, the meanings of 0, 1, 2, ...
    scale: Literal["sequential", "diverging", "count", "coded"] = "sequential"


STATUS = Output("status", "status", "uint8", flags=STATUS_NAMES, scale="coded")


def observed_outputs(model: Model, settings: Settings, own: Iterable[Output]) -> dict[Output, Expr]:
    """A dataset for each aux quantity and observable. One named like a dataset in `own` gets a trailing underscore."""
    taken = {output.name for output in own}
    outputs = {}
    for given, formula in model.observables(settings.observe).items():
        name = given
        while name in taken:
            name += "_"
        taken.add(name)
        outputs[Output(name, model.label(given))] = formula
    return outputs


@dataclass(frozen=True)
class Points:
    """A tile: input vectors that equal `base`, except that input `varied[k]` takes the values `values[k]`.

    The points come in rows of `row` neighbours along the grid's last axis. Scattered samples have rows of one.
    """

    base: np.ndarray  # (inputs,)
    varied: tuple[int, ...]
    values: np.ndarray  # (len(varied), count)
    row: int = 1

    @property
    def count(self) -> int:
        return self.values.shape[1]

    def inputs(self) -> list[np.ndarray]:
        """Each input, as a number or as an array over the points."""
        columns = list(self.base)
        for index, values in zip(self.varied, self.values, strict=True):
            columns[index] = values
        return columns

    def chosen(self, which: np.ndarray) -> "Points":
        return Points(self.base, self.varied, self.values[:, which])

    @classmethod
    def single(cls, inputs: np.ndarray) -> "Points":
        return cls(inputs, (), np.empty((0, 1)))


class Measure(Protocol):
    """Built from a model and settings alone, so that a worker or a resumed scan can build the same one."""

    outputs: tuple[Output, ...]  # STATUS is among them
    coordinates: Mapping[str, tuple[str, ...] | tuple[float, ...]]  # such as {"state": ("x", "y")}
    tile_points: int  # how many points make a good tile, on any machine

    def compute(self, points: Points, stop: np.ndarray) -> dict[str, np.ndarray]:
        """Each output, with shape (points.count, *dimensions). Safe in threads; kernels release the GIL.

        `stop` is one int64. Once another thread sets it, the call soon returns and its result must be discarded.
        """
        ...
