"""The map from a point on the section to the orbit's next return: the observer that found it, run for one lap."""

from dataclasses import dataclass

import numpy as np

from sweep.attractors.dynamics import whole_turns
from sweep.attractors.progress import STROBE_PHASE, Progress, longest_step
from sweep.solvers.integrator import Observation, Orbits
from sweep_kernels import status

RETURN_NEAR = 0.1  # of the extent. Between two steps of Newton's method, the gap may widen from what was seen.
EARLIEST = 0.1  # of the mean time between crossings: a return may come this much sooner than expected
LATEST = 1.5  # periods
# A copy gets this many times the steps of waiting so far, which held a lap at a looser tolerance, and these besides.
BUDGET_FACTOR, SPARE_STEPS = 20, 50_000
LEAST_ANGLE = 0.05  # between the flow and a plane


@dataclass(frozen=True)
class Guess:
    """A point on the section of each of the starts `which`, and what its lap is expected to be."""

    which: np.ndarray
    x: np.ndarray  # (point, variable), as the orbit holds them, so a species may be a logarithm
    period: np.ndarray
    crossings: np.ndarray  # of the section, in one lap
    centre: np.ndarray  # (point, variable): a point for the plane to pass through, or NaN


@dataclass(frozen=True)
class Laps:
    returned: np.ndarray
    change: np.ndarray  # (point, variable), with angles taken the short way round
    duration: np.ndarray
    early: np.ndarray  # the time of an earlier return to the same point, or 0
    low: np.ndarray
    high: np.ndarray
    flow: np.ndarray  # the rates at the start
    normal: np.ndarray  # of the plane


def copies_at(progress: Progress, which: np.ndarray, x: np.ndarray) -> tuple[Orbits, Observation]:
    """New orbits from x, on the sections of the starts `which`, and what paces them."""
    dynamics, orbits, strobe = progress.dynamics, progress.orbits, progress.strobe[which]
    copies = dynamics.integrator.start(orbits.points.chosen(which), orbits.stop)
    copies.x[:], copies.time[:] = x, STROBE_PHASE * strobe
    copies.stiff[:], copies.logarithmic[:] = orbits.stiff[which], orbits.logarithmic[which]
    pacing = Observation.of(dynamics.pacing, len(which))
    pacing["longest"][:, 0] = longest_step(strobe)
    return copies, pacing


def advance_copies(
    progress: Progress,
    which: np.ndarray,
    copies: Orbits,
    observations: list[Observation],
    duration: np.ndarray,
    rtol: np.ndarray,
) -> np.ndarray:
    """Each copy's outcome. One that has changed to logarithms on the way has none, since its ends do not compare."""
    outcome, logarithmic = np.zeros(len(rtol), np.uint8), copies.logarithmic.copy()
    for tolerance in np.unique(rtol):
        rows = np.flatnonzero(rtol == tolerance)
        end = copies.time[rows] + duration[rows]
        budget = BUDGET_FACTOR * progress.orbits.steps[which[rows]] + SPARE_STEPS
        outcome[rows] = progress.dynamics.integrator.advance(copies, rows, observations, end, budget, tolerance)
    changed = (copies.logarithmic != logarithmic) & progress.dynamics.species.any()
    progress.needs_logarithms[which[changed]] = True
    return np.where(changed, status.UNDERFLOW, outcome)


def _normals(progress: Progress, guess: Guess, rates: np.ndarray) -> np.ndarray:
    """Of the plane through each guess, across the flow; zero for a stroboscope.

    A plane that misses the focus of a slow spiral would soon be tangent to it, so it is tilted to meet the `centre`.
    """
    weight = progress.settling["weight"][guess.which]
    flow, radius = weight * rates, weight * (guess.x - guess.centre)
    radius = np.where(weight > 0, radius, 0)
    tilted = flow - radius * ((flow * radius).sum(axis=1) / (radius**2).sum(axis=1))[:, None]
    across = np.linalg.norm(tilted, axis=1) > LEAST_ANGLE * np.linalg.norm(flow, axis=1)
    return np.where(progress.strobe[guess.which, None] > 0, 0, weight * np.where(across[:, None], tilted, flow))


def follow(progress: Progress, guess: Guess, rtol: np.ndarray) -> Laps:
    """One lap from each guess."""
    which, x, period = guess.which, guess.x, guess.period
    copies, pacing = copies_at(progress, which, x)
    flow = progress.dynamics.rates(copies, np.arange(len(which)))
    normal = _normals(progress, guess, flow)
    lap, strobe = Observation.of(progress.dynamics.settling, len(which)), progress.strobe[which]
    lap["anchor"][:] = lap["low"][:] = lap["high"][:] = x
    lap["normal"][:], lap["peak"][:] = normal, progress.settling["peak"][which]
    lap["anchored"][:, 0], lap["strobe"][:, 0], lap["flash"][:, 0] = copies.time, strobe, copies.time + strobe
    lap["earliest"][:, 0] = period * (1 - EARLIEST / guess.crossings)
    lap["near"][:], lap["begun"][:], lap["expiry"][:], lap["check"][:] = RETURN_NEAR, 1, np.inf, np.inf
    outcome = advance_copies(progress, which, copies, [lap, pacing], LATEST * period, rtol)
    change = lap["anchor"] - x
    change -= whole_turns(change, progress.dynamics.turns(progress.orbits, which))
    returned = outcome == status.RETURNED
    return Laps(
        returned, change, lap["period"][:, 0], lap["early"][:, 0], lap["lap_low"], lap["lap_high"], flow, normal
    )
