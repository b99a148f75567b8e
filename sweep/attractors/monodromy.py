"""The derivative of the return map, whose eigenvalues are the Floquet multipliers, and a survey of the same lap.

Each column is a copy of the orbit with one tangent vector, in a lane of its own. So a model needs no kernel larger than
twice its size.
"""

from dataclasses import dataclass, replace

import numpy as np

from sweep.attractors.progress import Progress
from sweep.attractors.return_map import Guess, Laps, advance_copies, copies_at, follow
from sweep.attractors.rows import put, take
from sweep.attractors.surveying import Survey, begin_survey, close_the_loop, latest_peaks, least_swing
from sweep.solvers.integrator import Observation, Orbits
from sweep_kernels import status

PARTS, PARTS_WITH_OBSERVABLES = 4, 16  # of a step, in the survey. An observable may have corners and jumps.
SWING_TOLERANCE = 1e-8
FLOW_ERROR = 1e-3  # the most that may be left of a step along the flow, which the map must take to nothing
NUDGE, NUDGED_TOLERANCE = 1e-6, 1e-12  # of the unit, and of the laps that are then compared: each errs by about 1e-6


@dataclass(frozen=True)
class Derivative:
    """That of the return is `matrix` times 2 to the power `doublings`, which may lie beyond the range of a double."""

    matrix: np.ndarray  # (point, variable, variable); NaN where a copy failed
    doublings: np.ndarray
    delay: np.ndarray  # (point, variable): the gradient of the return's time
    survey: Survey


def differentiate(progress: Progress, guess: Guess, lap: Laps, unit: np.ndarray, rtol: np.ndarray) -> Derivative:
    """By tangent vectors; but by differences where those fail their test, as at an infinite slope or a canard."""
    found = _by_tangents(progress, guess, lap, rtol)
    flow = lap.flow * progress.moving(guess.which)
    left = (found.matrix @ flow[:, :, None])[:, :, 0] * 2.0 ** found.doublings[:, None]
    weight = progress.settling["weight"][guess.which]
    keeps_flow = abs(weight * left).max(axis=1) <= FLOW_ERROR * abs(weight * flow).max(axis=1)
    sound = np.isfinite(found.matrix).all(axis=(1, 2)) & (keeps_flow | (progress.strobe[guess.which] > 0))
    rows = np.flatnonzero(~sound & ~progress.needs_logarithms[guess.which])
    if len(rows) and not progress.stopped:
        put(found, rows, _by_differences(progress, take(guess, rows), take(lap, rows), unit[rows], rtol[rows]))
    return found


def _columns(progress: Progress, which: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each copy's point and variable. Each point's first copy, which makes its survey, comes before all the rest."""
    columns = progress.moving(which)
    columns[~columns.any(axis=1), np.argmin(progress.dynamics.is_counter)] = True
    point, column = np.nonzero(columns)
    order = np.argsort(np.diff(point, prepend=-1) == 0, kind="stable")
    return point[order], column[order]


def _onto_the_plane(vectors: np.ndarray, normals: np.ndarray, flow: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A neighbour meets the plane a little sooner or later. Gives its offset when it does, and that delay."""
    delay = np.where(normals.any(axis=1), -(normals * vectors).sum(axis=1) / (normals * flow).sum(axis=1), 0)
    return vectors + delay[:, None] * flow, delay


def _by_tangents(progress: Progress, guess: Guess, lap: Laps, rtol: np.ndarray) -> Derivative:
    dynamics, count, n = progress.dynamics, len(guess.which), progress.dynamics.n
    point, column = _columns(progress, guess.which)
    firsts, which = np.arange(count), guess.which[point]
    copies, pacing = copies_at(progress, which, guess.x[point])
    seen = _begin(progress, guess, lap, point, firsts)
    tangents = np.eye(n)[column, None]
    rescaling = Observation.of(dynamics.rescaling, len(point), tangents=tangents)
    outcome = advance_copies(progress, which, copies, [seen, rescaling, pacing], lap.duration[point], rtol[point])

    vectors, delay = _onto_the_plane(tangents[:, 0], lap.normal[point], dynamics.rates(copies, np.arange(len(point))))
    vectors[outcome != status.OK] = np.nan
    own = rescaling["doublings"][:, 0]
    doublings = own[firsts]
    np.maximum.at(doublings, point, own)
    matrix, delays = np.zeros((count, n, n)), np.zeros((count, n))
    matrix[point, :, column] = vectors * 2.0 ** (own - doublings[point])[:, None]
    delays[point, column] = delay * 2.0**own
    return Derivative(matrix, doublings, delays, _survey(progress, guess, lap, copies, firsts, seen, pacing))


def _by_differences(progress: Progress, guess: Guess, lap: Laps, unit: np.ndarray, rtol: np.ndarray) -> Derivative:
    (count, n), everyone = unit.shape, np.arange(len(unit))
    point, column = _columns(progress, guess.which)
    nudged, nudge = take(guess, point), NUDGE * unit[point, column]
    nudged = replace(nudged, x=nudged.x + nudge[:, None] * np.eye(n)[column], period=lap.duration[point])
    base = follow(progress, replace(guess, period=lap.duration), np.full(count, NUDGED_TOLERANCE))
    laps = follow(progress, nudged, np.full(len(point), NUDGED_TOLERANCE))
    vectors = np.eye(n)[column] + (laps.change - base.change[point]) / nudge[:, None]
    vectors[~(laps.returned & base.returned[point])] = np.nan

    matrix, delays = np.zeros((count, n, n)), np.zeros((count, n))
    matrix[point, :, column] = _onto_the_plane(vectors, lap.normal[point], lap.flow[point])[0]
    delays[point, column] = (laps.duration - base.duration[point]) / nudge

    copies, pacing = copies_at(progress, guess.which, guess.x)
    seen = _begin(progress, guess, lap, everyone, everyone)
    matrix[advance_copies(progress, guess.which, copies, [seen, pacing], lap.duration, rtol) != status.OK] = np.nan
    return Derivative(matrix, np.zeros(count), delays, _survey(progress, guess, lap, copies, everyone, seen, pacing))


def _begin(progress: Progress, guess: Guess, lap: Laps, point: np.ndarray, firsts: np.ndarray) -> Observation:
    """The first copy of each point keeps its maxima."""
    dynamics, rows = progress.dynamics, np.full(len(point), -1)
    rows[firsts] = np.arange(len(firsts))
    seen = begin_survey(dynamics, rows, PARTS if len(dynamics.watched) == dynamics.n else PARTS_WITH_OBSERVABLES)
    logarithms = dynamics.logarithms(progress.orbits, guess.which)
    low, high = (np.where(logarithms, np.exp(each), each) for each in (lap.low, lap.high))
    seen["swing"][:] = least_swing(low, high, SWING_TOLERANCE)[point]
    return seen


def _survey(
    progress: Progress,
    guess: Guess,
    lap: Laps,
    copies: Orbits,
    rows: np.ndarray,
    seen: Observation,
    pacing: Observation,
) -> Survey:
    close_the_loop(seen, rows)
    rotating = abs(copies.x[rows] - guess.x) > progress.dynamics.turns(progress.orbits, guess.which) / 2
    rotating[:, progress.dynamics.is_angle] |= pacing["turns"][rows] > 0
    mean = seen["integral"][rows] / lap.duration[:, None]
    return Survey(seen["low"][rows], seen["high"][rows], mean, seen["maxima"][rows], latest_peaks(seen, rows), rotating)
