"""One pass along an irregular orbit, block by block: a tangent vector's growth and the survey together."""

from dataclasses import dataclass

import numpy as np

from sweep.attractors.progress import Progress
from sweep.attractors.surveying import begin_survey, clear_extremes, least_swing
from sweep.solvers.integrator import Observation
from sweep_kernels import status
from sweep_kernels.observers.closeness import FADED
from sweep_kernels.symbolic.derivatives import directional
from sweep_kernels.symbolic.expression import evaluate, variables

TOLERANCE = 1e-6  # averages over an irregular orbit err by far more than this
VANISHED = -36  # e-folds, which take a vector below its own rounding
NEGLIGIBLE = 1e-30  # of its greatest size: a species below this no longer moves the others


@dataclass(frozen=True)
class Blocks:
    """Arrays over (point, block), then over the watched quantities or the variables."""

    growth: np.ndarray  # the logarithm of the vector's growth across the flow
    duration: np.ndarray
    low: np.ndarray
    high: np.ndarray
    integral: np.ndarray
    level: np.ndarray  # the logarithm of each variable's typical size

    @classmethod
    def blank(cls, count: int, blocks: int, watched: int, n: int) -> "Blocks":
        growth, duration = np.zeros((2, count, blocks))
        low, high, integral = np.zeros((3, count, blocks, watched))
        return cls(growth, duration, low, high, integral, np.zeros((count, blocks, n)))

    def first(self, rows: np.ndarray, count: int) -> "Blocks":
        parts = (self.growth, self.duration, self.low, self.high, self.integral, self.level)
        return Blocks(*(each[rows, :count] for each in parts))


class Pass:
    """Advances the orbits `which` of a tile. `rows` are places among those."""

    def __init__(self, progress: Progress, which: np.ndarray, most_blocks: int) -> None:
        dynamics, count = progress.dynamics, len(progress.phase)
        self.progress, self.which = progress, which
        self.blocks = Blocks.blank(len(which), most_blocks, len(dynamics.watched), dynamics.n)
        places = np.full(count, -1)
        places[which] = np.arange(len(which))
        self.seen = begin_survey(dynamics, places, parts=1)
        self.vectors = np.zeros((count, 1, dynamics.n))
        self.tangent = Observation.of(dynamics.rescaling, count, tangents=self.vectors)
        self.size = np.maximum(abs(progress.states(which)), FADED * progress.settling["peak"][which])
        self.length = np.ones(len(which))  # of each vector, in units of those sizes
        self._aim(np.arange(len(which)))

    def advance(self, rows: np.ndarray, block: int, steps: np.ndarray) -> np.ndarray:
        """Fill in one more block. Gives the rows that are still under way."""
        progress, which, n = self.progress, self.which[rows], self.progress.dynamics.n
        progress.rewind(which)
        began, logarithmic = progress.orbits.time[which], progress.orbits.logarithmic[which]
        clear_extremes(self.seen, which)
        self.tangent["doublings"][which] = progress.orbits.steps[which] = 0
        rtol = max(progress.dynamics.integrator.options.rtol or 0, TOLERANCE)
        outcome = progress.advance(which, [self.seen, self.tangent], progress.endless, steps, rtol)

        blocks, duration = self.blocks, progress.orbits.time[which] - began
        low, high, integral = (self.seen[name][which] for name in ("low", "high", "integral"))
        blocks.duration[rows, block], blocks.integral[rows, block] = duration, integral
        blocks.low[rows, block], blocks.high[rows, block] = low, high
        size = np.maximum(abs(low), abs(high))[:, :n]
        progress.settling["peak"][which] = np.fmax(progress.settling["peak"][which], size)
        level = np.log(np.where(low[:, :n] >= 0, integral[:, :n] / duration[:, None], size))
        underflown = progress.dynamics.logarithms(progress.orbits, which) & ~(size > 1e-290)
        blocks.level[rows, block] = np.where(underflown, progress.orbits.x[which], level)

        before = self.length[rows]
        growth = np.log(2) * self.tangent["doublings"][which, 0] + np.log(self._normalise(rows, size) / before)
        # Nothing may be left of the vector, as on a sliding surface. A change to logarithms leaves it meaningless.
        vanished, changed = ~np.isfinite(growth), progress.orbits.logarithmic[which] != logarithmic
        blocks.growth[rows, block] = np.select([changed, vanished], [0, VANISHED], growth)
        self._aim(rows[vanished | changed])
        # It may be the vector alone that failed, at an infinite slope. If it is the orbit, waiting will find out.
        progress.renew_step(which[outcome != status.STEP_LIMIT])
        return rows[outcome == status.STEP_LIMIT]

    def begin_counting(self, rows: np.ndarray, block: int) -> None:
        """The blocks so far have turned the vector, and shown each state's range. The last of them is `block`."""
        which, n = self.which[rows], self.progress.dynamics.n
        low, high = self.blocks.low[rows, block, :n], self.blocks.high[rows, block, :n]
        self.seen["swing"][which], self.seen["maxima"][which] = least_swing(low, high, TOLERANCE), 0
        self.progress.pacing["turns"][which] = 0
        size = np.maximum(abs(low), abs(high))
        self.size[rows] = np.maximum(size, FADED * self.progress.settling["peak"][which])
        self._normalise(rows, size)

    def _weights(self, rows: np.ndarray) -> np.ndarray:
        """What turns a change of each variable into a change of its state, in units of that state's size."""
        progress, which = self.progress, self.which[rows]
        per_variable = np.where(progress.dynamics.logarithms(progress.orbits, which), abs(progress.states(which)), 1)
        return np.where(progress.moving(which) & (self.size[rows] > 0), per_variable / self.size[rows], 0)

    def _normalise(self, rows: np.ndarray, size: np.ndarray) -> np.ndarray:
        """Take out the part along an unforced flow, whose exponent is zero, and give the length that was left.

        The growth is then positive in chaos, zero on a torus and negative on a cycle, as on a stroboscopic map.
        """
        progress, which = self.progress, self.which[rows]
        weights, vectors = self._weights(rows), self.vectors[which, 0]
        flow = progress.dynamics.rates(progress.orbits, which)
        along = (vectors * flow * weights**2).sum(axis=1) / ((flow * weights) ** 2).sum(axis=1)
        vectors = np.where(progress.strobe[which, None] > 0, vectors, vectors - along[:, None] * flow)
        # The logarithm of a species that is dying out has a neutral direction, which would swamp the others.
        vectors = np.where(progress.moving(which) & (size > NEGLIGIBLE * progress.settling["peak"][which]), vectors, 0)
        length, largest = np.linalg.norm(vectors * weights, axis=1), abs(vectors).max(axis=1)
        self.vectors[which, 0] = np.nan_to_num(vectors / largest[:, None], posinf=0, neginf=0)
        self.length[rows] = length / largest
        return length

    def _aim(self, rows: np.ndarray) -> None:
        """A vector in general position. Multiplied by the Jacobian, it respects every conservation law."""
        if len(rows) == 0:
            return
        progress, which, dynamics = self.progress, self.which[rows], self.progress.dynamics
        states = progress.states(which)
        vectors = np.cos(np.arange(1.0, dynamics.n + 1) ** 2) * np.where(dynamics.species, states, self.size[rows])
        if dynamics.laws:
            system, orbits = dynamics.system, progress.orbits
            products = directional(system.rhs, dict(zip(system.x, variables("v", dynamics.n), strict=True)))
            vectors = evaluate(products, x=states.T, v=vectors.T, p=orbits.inputs(which), t=[orbits.time[which]]).T
        self.vectors[which, 0] = np.nan_to_num(
            vectors / np.where(dynamics.logarithms(progress.orbits, which), states, 1), posinf=0, neginf=0
        )
        self._normalise(rows, self.size[rows])
