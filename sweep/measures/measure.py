"""The contract between a measure and the runner, the store and the plots."""

from collections.abc import Callable, Container, Iterable, Mapping
from dataclasses import dataclass
from typing import Literal, Protocol

import numpy as np

from sweep.model.model import Model
from sweep.model.values import Values
from sweep.names import unused_name
from sweep.solvers.options import SolverOptions
from sweep.solvers.points import Points
from sweep_kernels.status import STATUS_NAMES
from sweep_kernels.symbolic.expression import Expr


@dataclass(frozen=True)
class Settings(SolverOptions):
    """All that decides a point's result besides the model and its values. Stored in files as JSON."""

    measure: str = "equilibrium"
    domain: str = "real"  # or "nonnegative"
    when: str | None = None  # a condition whose first crossing time is stored
    observe: tuple[str, ...] = ()  # "name = expression"
    spectrum: bool = False  # attractor: store every Lyapunov exponent
    sensitivities: tuple[str, ...] = ()  # equilibrium: store the elasticities to these parameters
    times: tuple[float, ...] = ()  # final: store the state at these times too
    infected: tuple[str, ...] = ()  # any measure: store R0, for an infection that these states carry
    box: tuple[str, ...] = ()  # outcomes: the ranges of the starts, such as "x=0.0:2.0"
    starts: int | None = None  # outcomes: how many at each point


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
        name = unused_name(given, taken)
        taken.add(name)
        outputs[Output(name, model.label(given))] = formula
    return outputs


def elasticity_output(of: Output, taken: Container[str]) -> Output:
    """The dataset for the elasticities of an observable or of R0."""
    name = unused_name(f"{of.name}_elasticity", taken)
    return Output(name, f"elasticity of {of.label}", dimensions=("parameter",), scale="diverging")


class Measure(Protocol):
    """Built from a model and settings alone, so that a worker or a resumed scan can build the same one."""

    @property
    def outputs(self) -> tuple[Output, ...]:
        """STATUS is among them."""

    @property
    def coordinates(self) -> Mapping[str, tuple[str, ...] | tuple[float, ...]]:
        """Such as {"state": ("x", "y")}."""

    @property
    def tile_points(self) -> int:
        """How many points to compute in one call, on any machine. Unless the measure is pointwise, that is the unit
        of saving too, and should take a second or less."""

    def compute(self, points: Points, stop: np.ndarray) -> dict[str, np.ndarray]:
        """Each output, with shape (points.count, *dimensions). Safe in threads; kernels release the GIL.

        `stop` is one int64. Once another thread sets it, the call soon returns and its result must be discarded.
        """
        ...


@dataclass(frozen=True)
class Roles:
    """Which of a measure's datasets plays each part in summaries, pictures, atlases and sensitivities."""

    states: str | None = None  # what a state's name alone stands for
    regime: str | None = None  # the coded dataset that a map of regimes shows
    presence: str | None = None  # zero for each state that is absent
    extremes: tuple[str, str] | None = None  # each state's least and greatest value in the long run
    features: tuple[str, ...] = ()  # what is kept of each state's path up to `t_end`, such as its maximum
    rivals: str | None = None  # how many stable alternatives there are, the one shown included
    cycle_centres: str | None = None  # how many equilibria a cycle may surround
    # A growth rate and a frequency: the two parts of one eigenvalue, so the second sets the rounding of the first.
    eigenvalue: tuple[str, str] | None = None


def _anything(model: Model, values: Values, settings: Settings) -> None:
    """A measure that takes any model."""


@dataclass(frozen=True)
class Declaration:
    """All that the rest of the engine knows of a measure. Its module holds it as `DECLARATION`."""

    build: Callable[[Model, Settings], Measure]
    options: tuple[str, ...]  # the fields of Settings that it reads, besides `domain`, `observe` and `infected`
    roles: Roles
    needs: Callable[[Model, Values, Settings], None] = _anything  # raises InputError for a model that it cannot take
    # For a measure that draws starts from a box. Ranges over states then give that box, and this completes it.
    with_box: Callable[[Model, Values, Settings], Settings] | None = None
    timed: bool = False  # it runs to `t_end`, which therefore has a default, and its observables may use the time
    pointwise: bool = False  # a point's bits do not depend on the others in the call, so batches may have any size
    much_python: bool = False  # it holds the interpreter's lock for so long that more cores need more processes
    loosest_rtol: float = 1.0  # a looser tolerance is tightened to this, with a warning
    noise: float = 1e-11  # the relative error of its results at the tightest tolerance
