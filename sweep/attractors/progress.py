"""Where each start of a tile has got to. Every phase reads and advances this one record."""

from collections.abc import Sequence
from enum import IntEnum

import numpy as np

from sweep.attractors.dynamics import Dynamics
from sweep.attractors.found import UNBOUNDED, Attractors
from sweep.solvers.integrator import Observation, PerPoint
from sweep.solvers.points import Points
from sweep_kernels import status
from sweep_kernels.integration import problem as fields

MOST_STEPS = 500_000  # of waiting, for one start, by a method of high order
FIRST_ROUND = 3_000  # steps: some fifty laps, in which most equilibria and cycles are found
ROUND_GROWTH = 4
FIRST_CALM = 0.1  # an orbit is first tested for rest when it moves by less than this share between two checks
FIRST_NEAR = 0.01  # of the orbit's extent: a return this near is within the reach of Newton's method
# The stroboscope flashes at this share of the forcing period: far from any round time, at which a pulse might fall.
STROBE_PHASE = 0.381966011250105
STEPS_IN_A_STROBE = 4  # at least, however weak the forcing
ENDLESS = 1e200
ENDLESS_WITH_COUNTERS = 1e30  # so that a counter at a steady rate stays far below the size that means divergence


class Phase(IntEnum):
    """What a start needs next, the cheapest first."""

    WAITING = 0  # to be integrated until it slows down or returns
    QUIET = 1  # to be tested for rest
    RETURNED = 2  # to have its cycle closed
    WANDERING = 3  # to have its exponent measured
    DONE = 4


class Progress:
    """`strobe` is each start's forcing period, or 0 where it has none. `found` is over the variables of `dynamics`."""

    def __init__(self, dynamics: Dynamics, points: Points, strobe: np.ndarray, stop: np.ndarray) -> None:
        count, everyone = points.count, np.arange(points.count)
        self.dynamics, self.strobe = dynamics, strobe
        self.orbits = dynamics.integrator.start(points, stop)
        self.found = Attractors.blank(count, dynamics.n, len(dynamics.watched) - dynamics.n)
        self.phase = np.full(count, Phase.WAITING, np.int8)
        self.endless = ENDLESS_WITH_COUNTERS if dynamics.is_counter.any() else ENDLESS

        self.round = np.zeros(count, int)  # how many rounds of waiting have ended
        self.rewound = np.zeros(count)  # the time taken off the clock
        self.arrived = np.full(count, np.nan)  # since when the orbit has been on an unstable equilibrium or cycle
        self.from_stable = np.full(count, np.inf)  # the distance of a stable equilibrium, at the last test for rest
        self.round_began = np.zeros(count)  # the time
        self.needs_logarithms = np.zeros(count, bool)  # as a copy of its orbit did, being very rare or stiff
        self.seems_torus = np.zeros(count, bool)  # by its last pass, whose survey is in `found`
        self.beside_cycle = np.zeros(
            count, bool
        )  # whether a shot of this round saw a cycle close by, which it could not prove

        self.settling, self.pacing = (Observation.of(each, count) for each in (dynamics.settling, dynamics.pacing))
        start = self.states(everyone)
        self.settling["peak"][:], self.settling["calm"][:] = abs(start), FIRST_CALM
        self.settling["strobe"][:, 0] = strobe
        self.pacing["longest"][:, 0] = longest_step(strobe)
        self.renew_step(everyone)
        self.first_rate = abs(dynamics.rates(self.orbits, everyone)).max(axis=1) / (abs(start).max(axis=1) + 1e-300)
        self.look_afresh(everyone)

    @property
    def stopped(self) -> bool:
        return bool(self.orbits.stop[0])

    def states(self, which: np.ndarray) -> np.ndarray:
        return self.dynamics.integrator.states(self.orbits, which)

    def now(self, which: np.ndarray) -> np.ndarray:
        """The time since the start."""
        return self.rewound[which] + self.orbits.time[which]

    def most_steps(self, which: np.ndarray) -> np.ndarray | int:
        given = self.dynamics.integrator.options.max_steps
        return given or MOST_STEPS * self.dynamics.step_factor(self.orbits, which)

    def round_end(self, which: np.ndarray) -> np.ndarray:
        """In steps of waiting."""
        return np.minimum(FIRST_ROUND * float(ROUND_GROWTH) ** self.round[which], self.most_steps(which))

    def out_of_patience(self, which: np.ndarray) -> np.ndarray:
        t_end = self.dynamics.integrator.options.t_end or self.endless
        return (self.orbits.steps[which] >= self.most_steps(which)) | (self.now(which) >= t_end * (1 - 1e-12))

    def moving(self, which: np.ndarray) -> np.ndarray:
        """(point, variable): those that take part. A counter does not, nor does a state that has always been zero."""
        return (self.settling["peak"][which] > 0) & ~self.dynamics.is_counter

    def rewind(self, which: np.ndarray) -> None:
        """Set the clock back to zero, to keep its digits. That of a forced orbit is never touched."""
        which = which[self.strobe[which] == 0]
        time = self.orbits.time[which]
        self.rewound[which] += time
        self.settling["anchored"][which, 0] -= time
        self.orbits.time[which] = 0

    def renew_step(self, which: np.ndarray) -> None:
        """A length of 0 leaves the next step to the method, which knows nothing of the stroboscope."""
        self.orbits.records[which, fields.STEP] = self.dynamics.integrator.options.dt or 1e-3 * self.strobe[which]

    def look_afresh(self, which: np.ndarray) -> None:
        """Forget the section, for an orbit that has moved on unwatched."""
        settling, strobe = self.settling, self.strobe[which]
        for name in settling.observer.forgets:
            settling[name][which] = 0
        settling["near"][which] = FIRST_NEAR
        flashes = np.floor(self.orbits.time[which] / strobe - STROBE_PHASE) + 1
        settling["flash"][which, 0] = np.where(strobe > 0, (flashes + STROBE_PHASE) * strobe, np.inf)

    def decide(self, which: np.ndarray, kind: int | np.ndarray) -> None:
        """The orbit's present place becomes the point on the attractor."""
        found, strobe = self.found, self.strobe[which]
        found.kind[which], self.phase[which] = kind, Phase.DONE
        found.state[which] = self.states(which)
        found.time[which] = np.where(strobe > 0, self.orbits.time[which] % strobe, 0)

    def advance(
        self,
        which: np.ndarray,
        observations: Sequence[Observation],
        end: PerPoint,
        budget: PerPoint,
        rtol: float | None = None,
    ) -> np.ndarray:
        """Integrate, and close the starts that run away. Gives each one's outcome."""
        outcome = self.dynamics.integrator.advance(self.orbits, which, [*observations, self.pacing], end, budget, rtol)
        if (outcome == status.DIVERGED).any():
            self.decide(which[outcome == status.DIVERGED], UNBOUNDED)
        return outcome


def longest_step(strobe: np.ndarray) -> np.ndarray:
    return np.where(strobe > 0, strobe / STEPS_IN_A_STROBE, np.inf)
