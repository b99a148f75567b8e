"""The line in parameter space along which branches of cycles are followed, and the landmarks on it."""

from dataclasses import dataclass

import numpy as np

from sweep.bifurcation.cycles.collocation import Cycle
from sweep.bifurcation.cycles.orbit import Direction, PeriodicOrbit, parameter_scales
from sweep.bifurcation.field import Field
from sweep.bifurcation.results import place


@dataclass(frozen=True)
class Pace:
    """How closely branches are followed."""

    longest: float  # step
    margin: float  # the share of the range that a branch is followed outside it, in case it turns back
    at_rest: float  # the relative change of the parameter at which a growing period is taken to have no bound
    searches: int  # places along the range at which attractors are looked for
    doublings: int  # how many period doublings in a row are followed
    # Work is counted in mesh intervals, of which a million take about half a minute.
    most_work: float  # on one branch in one direction
    further_work: float  # on all branches but those from Hopf points, after which no more are begun
    thorough: bool  # whether points are placed to full precision, and windows are looked for in chaos


# A diagram is drawn and read between its steps. A slice of a box has only to find its points and count its cycles.
DIAGRAM = Pace(
    longest=0.035, margin=0.1, at_rest=1e-8, searches=16, doublings=3, most_work=4e5, further_work=2e5, thorough=True
)
SLICE = Pace(
    longest=0.15, margin=0.03, at_rest=1e-6, searches=5, doublings=2, most_work=6e4, further_work=2e4, thorough=False
)


@dataclass(frozen=True, eq=False)
class Line:
    field: Field
    free: int  # which of the field's parameters varies
    through: np.ndarray  # values of all of them
    pace: Pace = DIAGRAM
    reach: float = np.inf  # how far it extends to each side of `through`, if not across the whole range

    @property
    def low(self) -> float:
        return float(max(self.field.low[self.free], self.through[self.free] - self.reach))

    @property
    def high(self) -> float:
        return float(min(self.field.high[self.free], self.through[self.free] + self.reach))

    @property
    def width(self) -> float:
        return self.high - self.low

    @property
    def held(self) -> list[int]:
        return [i for i in range(len(self.through)) if i != self.free]

    @property
    def further_work(self) -> float:
        return self.pace.further_work * allowance(self.field)

    def point(self, value: float) -> np.ndarray:
        return np.where(np.arange(len(self.through)) == self.free, value, self.through)

    def value(self, orbit: PeriodicOrbit) -> float:
        return float(orbit.p[self.free])

    def scale(self, value: float) -> float:
        """The unit for relative errors in the parameter."""
        return min(max(abs(value), self.field.floor[self.field.n + self.free]), 30 * self.width)

    def turn(self, cycle: Cycle) -> float:
        """The parameter's share of the unit tangent. It changes sign at a fold."""
        return float(4 * cycle.tangent.p[self.free] / parameter_scales(self.field, cycle.orbit.p)[self.free])

    def within(self, value: float) -> bool:
        return self.low - 1e-9 * self.width <= value <= self.high + 1e-9 * self.width

    def place(self, value: float) -> str:
        return place({each.name: at for each, at in zip(self.field.ranges, self.point(value), strict=True)})


def allowance(field: Field) -> float:
    """A factor for the limits on work. They are there for chaos, which a cycle with a lone multiplier rules out."""
    return 1.0 if field.modes > 1 else 8.0


@dataclass(eq=False)
class Junction:
    """A Hopf point, period doubling or branch point of cycles, as the end of the branch that is born there."""

    type: str
    orbit: PeriodicOrbit  # at a Hopf point, the equilibrium
    direction: Direction  # in which the branch leaves
    multipliers: np.ndarray
    first_step: float  # from a Hopf point, the amplitude of the first cycle
    doublings: int = 0
    reached: bool = False
