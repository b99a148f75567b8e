"""What the classifier finds: one attractor for each start."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from sweep_kernels import status
from sweep_kernels.observers.table import PEAKS

# The codes are stored in files. Zero is what an unwritten cell reads.
KINDS = ("undecided", "equilibrium", "periodic", "quasiperiodic", "chaotic", "unbounded")
UNDECIDED, EQUILIBRIUM, PERIODIC, QUASIPERIODIC, CHAOTIC, UNBOUNDED = range(6)

_DOUBTFUL = (
    "On some chaotic attractors {} counts as present, but may be dying out too slowly to tell from its fluctuations. "
    "That is usual beside the edge of its survival. To see its fate, run 'sweep simulate' there with a long --t-end."
)
_INCOMMENSURATE = (
    "Some points are undecided because the periods of their forcing have no common multiple, within 100 times the "
    "longest. Choose frequencies in a simple ratio, or use --measure final or transient, which take any forcing."
)


@dataclass(frozen=True)
class Attractors:
    """Arrays with one row for each start. A number that does not apply is NaN, and a count that does not is 0."""

    kind: np.ndarray
    status: np.ndarray
    period: np.ndarray  # the least one
    subharmonic: np.ndarray  # the period in forcing periods
    lyapunov: np.ndarray  # the largest exponent
    multiplier: np.ndarray  # the largest modulus of a cycle's nontrivial Floquet multipliers
    maxima: np.ndarray  # in a period, of the first state that oscillates
    loops: np.ndarray  # the fewest maxima that any oscillating state has in a period
    minimum: np.ndarray  # (start, quantity): the states, then the observables
    maximum: np.ndarray
    mean: np.ndarray
    present: np.ndarray  # (start, state): false for one that dies out
    doubtful: np.ndarray  # (start, state): counted as present in chaos, though it may be dying out slowly
    incommensurate: np.ndarray  # undecided, since the periods of its forcing have no common multiple
    peaks: np.ndarray  # (start, state, PEAKS): local maxima, the newest first
    state: np.ndarray  # (start, state): a point on the attractor
    time: np.ndarray  # the clock at that point, within the first forcing period; 0 with no forcing
    spectrum: np.ndarray  # (start, state): every Lyapunov exponent, if they were asked for

    @classmethod
    def blank(cls, count: int, states: int, observables: int) -> "Attractors":
        def unknown(*shape: int) -> np.ndarray:
            return np.full((count, *shape), np.nan)

        return cls(
            kind=np.zeros(count, np.uint8),
            status=np.full(count, status.OK, np.uint8),
            period=unknown(),
            subharmonic=np.zeros(count, np.int16),
            lyapunov=unknown(),
            multiplier=unknown(),
            maxima=np.zeros(count, np.int16),
            loops=np.zeros(count, np.int16),
            minimum=unknown(states + observables),
            maximum=unknown(states + observables),
            mean=unknown(states + observables),
            present=np.ones((count, states), bool),
            doubtful=np.zeros((count, states), bool),
            incommensurate=np.zeros(count, bool),
            peaks=np.full((count, states, PEAKS), np.nan, np.float32),
            state=unknown(states),
            time=np.zeros(count),
            spectrum=unknown(states),
        )

    def warnings(self, states: Sequence[str]) -> list[str]:
        """What users must be told of these results."""
        doubts = [_DOUBTFUL.format(state) for state in np.array(states)[self.doubtful.any(axis=0)]]
        return [*doubts, _INCOMMENSURATE] if self.incommensurate.any() else doubts

    def take(self, rows: np.ndarray) -> "Attractors":
        return Attractors(**{each.name: getattr(self, each.name)[rows] for each in fields(self)})

    @classmethod
    def joined(cls, parts: Sequence["Attractors"]) -> "Attractors":
        return cls(**{each.name: np.concatenate([getattr(part, each.name) for part in parts]) for each in fields(cls)})
