"""Extremes, means and local maxima over a stretch of orbit, and how they enter the results."""

from dataclasses import dataclass

import numpy as np

from sweep.attractors.dynamics import Dynamics
from sweep.attractors.progress import Progress
from sweep.solvers.integrator import Observation
from sweep_kernels.observers.table import PEAKS

SWING = 1e-5  # of a state's range: the least turn that makes a maximum
SWING_NOISE = 10  # tolerances of its size, which a turn must exceed too


@dataclass(frozen=True)
class Survey:
    """Arrays over (point, quantity), or for the last three over (point, variable)."""

    low: np.ndarray
    high: np.ndarray
    mean: np.ndarray
    maxima: np.ndarray
    peaks: np.ndarray  # a further axis has the newest first
    rotating: np.ndarray  # whether it is an angle that goes all the way round


def begin_survey(dynamics: Dynamics, rows: np.ndarray, parts: int) -> Observation:
    """`rows` numbers the orbits whose maxima are wanted, from 0, and is -1 for the others."""
    out = np.full((rows.max(initial=0) + 1, dynamics.n, PEAKS), np.nan)
    seen = Observation.of(dynamics.survey, len(rows), times=np.array([float(parts)]), out=out)
    seen["row"][:, 0], seen["falling"][:], seen["extreme"][:], seen["first_trough"][:] = rows, 1, np.inf, np.inf
    clear_extremes(seen, slice(None))
    return seen


def clear_extremes(seen: Observation, which: np.ndarray | slice) -> None:
    seen["low"][which], seen["high"][which], seen["integral"][which] = np.inf, -np.inf, 0


def least_swing(low: np.ndarray, high: np.ndarray, tolerance: float) -> np.ndarray:
    return SWING * (high - low) + SWING_NOISE * tolerance * np.maximum(abs(low), abs(high))


def close_the_loop(seen: Observation, which: np.ndarray) -> None:
    """After exactly one period: count the maximum that lies between the last rise and the first trough, if any."""
    pending = (seen["falling"][which] == 0) & (
        seen["extreme"][which] - seen["first_trough"][which] > seen["swing"][which]
    )
    points, states = np.nonzero(pending)
    points = which[points]
    place = seen["maxima"][points, states].astype(int) % PEAKS
    seen.out[seen["row"][points, 0].astype(int), states, place] = seen["extreme"][points, states]
    seen["maxima"][points, states] += 1


def latest_peaks(seen: Observation, which: np.ndarray) -> np.ndarray:
    """(point, variable, PEAKS), the newest first."""
    age, count = np.arange(PEAKS), seen["maxima"][which].astype(int)[:, :, None]
    rings = seen.out[seen["row"][which, 0].astype(int)]
    return np.where(age < count, np.take_along_axis(rings, (count - 1 - age) % PEAKS, axis=2), np.nan)


def record_survey(
    progress: Progress, which: np.ndarray, survey: Survey, absent: np.ndarray, growing: np.ndarray
) -> None:
    """`absent` marks the variables that die out, and `growing` the counters that never stop."""
    found, n = progress.found, progress.dynamics.n
    turns = progress.dynamics.turns(progress.orbits, which)
    on_the_circle = (-turns / 2, turns / 2, np.nan)
    for results, values, rotated in zip(
        (found.minimum, found.maximum, found.mean), (survey.low, survey.high, survey.mean), on_the_circle, strict=True
    ):
        results[which] = values
        results[which, :n] = np.select([absent, growing, survey.rotating], [0, np.nan, rotated], values[:, :n])
    found.present[which] = ~absent
    found.peaks[which] = np.where((absent | growing | survey.rotating)[:, :, None], np.nan, survey.peaks)
