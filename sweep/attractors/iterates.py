"""One iterate of Newton's method on the return map: its gap, its Floquet multipliers and its next step."""

from dataclasses import dataclass

import numpy as np

from sweep.attractors.monodromy import differentiate
from sweep.attractors.progress import Progress
from sweep.attractors.return_map import Guess, Laps, follow
from sweep.attractors.rows import take
from sweep.attractors.surveying import Survey
from sweep.solvers.options import DEFAULT_RTOL
from sweep.solvers.spectrum import eigenvalues, solve
from sweep_kernels.observers import closeness


@dataclass(frozen=True)
class Accuracy:
    lap: float  # the tolerance of the return, which gives the period to 1e-8
    derivative: float  # that of its derivative
    neutral: float  # a multiplier this close to the unit circle cannot be told from one on it


ORDINARY, DELICATE = Accuracy(1e-10, 3e-8, 1e-4), Accuracy(1e-12, 1e-10, 1e-6)
LAP_ERROR = 30  # tolerances of a state's size: what the steps of a lap add up to
SMALLEST_UNIT = 1e-6  # of the extent, for a state that is no species and so has an absolute error
VANISHING = 0.1  # a faded state that the step would cut to this share of itself is dying out
DEAD = -1e4  # the logarithm of a dead species: it is nothing to the others, and its own rate of growth still shows
LAW_MULTIPLIER = 1e-4  # how near to 1 the multiplier of a conservation law comes out


@dataclass(frozen=True)
class Iterate:
    """Gaps and distances are in units of each state's extent, or of its own size where that is less."""

    lap: Laps
    survey: Survey
    unit: np.ndarray  # (point, variable)
    swing: np.ndarray  # the largest extent of any state, as a share of its size
    gap: np.ndarray
    step: np.ndarray  # (point, variable): the full step of Newton's method
    distance: np.ndarray  # its length, without the states that are dying
    delay: np.ndarray  # what the step adds to the period
    dead: np.ndarray  # (point, variable): zero throughout the lap
    dying: np.ndarray  # (point, variable): faded, and sent to zero by the step
    leading: np.ndarray  # the nontrivial multiplier of the largest modulus
    growth: np.ndarray  # the logarithm of that modulus, which does not underflow
    neutral: np.ndarray  # the accuracy of the multipliers
    margin: np.ndarray  # the least 1 - |μ|, of the multipliers that are not 1
    promise: np.ndarray  # their least (1 - |μ|) / |1 - μ|: how much of a step's error the orbit undoes in a lap


def examine(progress: Progress, guess: Guess, delicate: np.ndarray) -> tuple[np.ndarray, Iterate | None]:
    """The rows of `guess` that return, and their iterates."""
    # A tolerance that the user has tightened tightens these in proportion.
    tighter = min((progress.dynamics.integrator.options.rtol or DEFAULT_RTOL) / DEFAULT_RTOL, 1)
    lap_rtol = np.where(delicate, DELICATE.lap, max(ORDINARY.lap * tighter, DELICATE.lap))
    slope_rtol = np.where(delicate, DELICATE.derivative, max(ORDINARY.derivative * tighter, DELICATE.derivative))
    laps = follow(progress, guess, lap_rtol)
    rows = np.flatnonzero(laps.returned)
    if len(rows) == 0 or progress.stopped:
        return rows[:0], None
    guess, lap, lap_rtol = take(guess, rows), take(laps, rows), lap_rtol[rows, None]
    which, x, peak = guess.which, guess.x, progress.settling["peak"][guess.which]
    logarithms = progress.dynamics.logarithms(progress.orbits, which)
    low, high = (np.where(logarithms, np.exp(each), each) for each in (lap.low, lap.high))
    unit, own_size = _units(progress, which, x, lap, logarithms), np.where(logarithms, 1, abs(x))
    derivative = differentiate(progress, guess, lap, unit, slope_rtol[rows])

    # A logarithm is taken as the relative change of its species, so that one which dies out is sent to zero, like any.
    size = np.maximum(abs(low), abs(high))
    dead = np.where(logarithms, x <= DEAD, size == 0) & ~progress.dynamics.is_counter
    free = progress.moving(which) & ~dead
    residual = np.where(free, np.where(logarithms, np.expm1(lap.change), lap.change), 0)
    row_factor = np.where(logarithms, np.exp(lap.change), 1) * progress.moving(which)
    matrix = derivative.matrix * (row_factor / unit)[:, :, None] * unit[:, None]
    # The dead and the living have multipliers of their own, since the dead stay so whatever the others do.
    matrix = np.where(dead[:, :, None] == dead[:, None], matrix, 0 * matrix)

    neutral, scale = np.where(delicate[rows], DELICATE.neutral, ORDINARY.neutral), 2.0**derivative.doublings
    unscaled = eigenvalues(matrix)
    multipliers = unscaled * scale[:, None]
    at_one = abs(multipliers - 1) <= neutral[:, None]
    step = free * unit * _newton_step(matrix * scale[:, None, None], residual / unit, at_one.any(axis=1), neutral)

    faded = (size <= closeness.FADED * peak) & ~progress.dynamics.is_angle
    dying = free & faded & (abs(np.where(logarithms, 1, x) + step) <= VANISHING * own_size)
    error = LAP_ERROR * lap_rtol * own_size
    floor = np.where(progress.dynamics.species, 0, closeness.NOISE * peak)
    leading = np.take_along_axis(unscaled, _leading(unscaled, multipliers, progress.dynamics.laws), axis=1)[:, 0]
    return rows, Iterate(
        lap=lap,
        survey=derivative.survey,
        unit=unit,
        swing=np.where(free, (high - low) / (size + 1e-300), 0).max(axis=1),
        gap=(np.maximum(abs(residual) - error, 0) / unit).max(axis=1),
        step=step,
        distance=np.where(dying, 0, np.maximum(abs(step) - error - floor, 0) / unit).max(axis=1),
        delay=(derivative.delay * step).sum(axis=1),
        dead=dead,
        dying=dying,
        leading=leading * scale,
        growth=np.log(abs(leading)) + np.log(2) * derivative.doublings,
        neutral=neutral,
        margin=np.where(at_one, 1, 1 - abs(multipliers)).min(axis=1),
        promise=np.where(at_one, 1, (1 - abs(multipliers)) / abs(1 - multipliers)).min(axis=1),
    )


def _units(progress: Progress, which: np.ndarray, x: np.ndarray, lap: Laps, logarithms: np.ndarray) -> np.ndarray:
    """The extent; but a state that keeps its sign, and is far below its extent here, is measured against itself."""
    least = np.where(progress.strobe[which, None] > 0, closeness.LEAST_STROBED_EXTENT, closeness.LEAST_SWING)
    extent = np.maximum(lap.high - lap.low, least * np.where(logarithms, 1, abs(x)))
    own = np.maximum(abs(x), np.where(progress.dynamics.species, 0, SMALLEST_UNIT * extent))
    keeps_sign = ((lap.low > 0) | (lap.high < 0)) & ~progress.dynamics.is_angle
    unit = np.minimum(extent, np.where(logarithms, 1, np.where(keeps_sign, own, np.inf)))
    return np.where(unit > 0, unit, closeness.FADED * progress.settling["peak"][which] + ~progress.moving(which))


def _newton_step(matrix: np.ndarray, residual: np.ndarray, singular: np.ndarray, neutral: np.ndarray) -> np.ndarray:
    """Solve (1 - M) step = residual.

    A multiplier of 1 belongs to something that is conserved, which the step must leave as it is. There the inverse is
    R (1 - M) R with R = (1 + ε - M)⁻¹, which vanishes along that direction and is 1 / (1 - μ) along the others.
    """
    identity = np.eye(matrix.shape[-1])
    shifted = (1 + np.where(singular, neutral, 0))[:, None, None] * identity - matrix
    step = solve(shifted, residual[:, :, None])
    if singular.any():
        step[singular] = solve(shifted[singular], (identity - matrix[singular]) @ step[singular])
    return step[:, :, 0]


def _leading(unscaled: np.ndarray, multipliers: np.ndarray, laws: int) -> np.ndarray:
    """The place of the largest multiplier, but for the one at 1 that each conservation law gives."""
    from_one = abs(multipliers - 1)
    conserved = (from_one.argsort(axis=1).argsort(axis=1) < laws) & (from_one <= LAW_MULTIPLIER)
    return np.where(conserved, -1, abs(unscaled)).argmax(axis=1)[:, None]
