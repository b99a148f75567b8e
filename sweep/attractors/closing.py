"""The phase of an orbit that has nearly returned: close its cycle, or send it back to wait."""

from dataclasses import replace

import numpy as np

from sweep.attractors.found import EQUILIBRIUM, PERIODIC
from sweep.attractors.progress import STROBE_PHASE, Phase, Progress
from sweep.attractors.return_map import Guess
from sweep.attractors.rows import put, take
from sweep.attractors.shooting import CONVERGED, Shots, Verdict, shoot
from sweep.attractors.surveying import record_survey
from sweep_kernels.observers import closeness

RETRY, RETRY_AFTER_ADVANCE = 1.5, 1.05  # times the steps so far: so shots cost a bounded share of the waiting
NEARER = 3  # after a failure, a lap must close this many times better, which finds the doubled cycle beside it
DEPARTURE = 40  # e-folds, in which even a rounding error leads away from an unstable cycle
BESIDE = 0.02  # of the extent. On a torus, Newton's method points much further.
CONSTANT = 1e-8  # of a state's size: a forced orbit that swings less than this is an equilibrium
OSCILLATING = 1e-6  # of a state's greatest size: a smaller swing does not count for `maxima`, if another state has more


def close_cycles(progress: Progress, which: np.ndarray) -> None:
    settling = progress.settling
    progress.phase[which] = Phase.WAITING
    x, period, crossings = settling["anchor"][which], settling["period"][which, 0], settling["lap_crossings"][which, 0]
    guess = Guess(which, x, period, crossings, centre=np.full_like(x, np.nan))
    shots = shoot(progress, guess)
    if progress.stopped:
        return
    if shots:
        _act_on(progress, guess, shots)
    else:
        _wait_for_nearer(progress, which)
    changing = which[progress.needs_logarithms[which] & (progress.phase[which] != Phase.DONE)]
    progress.dynamics.integrator.to_logarithms(progress.orbits, changing)
    progress.needs_logarithms[changing] = False
    progress.look_afresh(changing)


def _act_on(progress: Progress, guess: Guess, shots: Shots) -> None:
    settling, which = progress.settling, guess.which
    _shorten(progress, shots)
    verdict = _with_counters(progress, guess, shots)
    repelled, advanced = verdict == Verdict.REPELLED, verdict == Verdict.ADVANCED
    done = (verdict == Verdict.CLOSED) | _held(progress, which, shots, repelled)
    _record(progress, take(shots, done))
    _skip_ahead(progress, take(shots.guess, advanced))

    # An orbit that is creeping away from a cycle needs only time. Any other may be on a longer cycle, or on none.
    last = shots.last
    beside = last.lap.returned & (last.leading.imag == 0) & (last.distance <= BESIDE)
    leaving = repelled & beside & (last.leading.real > 0)
    settling["retry"][which[leaving], 0] = RETRY * progress.orbits.steps[which[leaving]]
    _wait_for_nearer(progress, which[~done & ~advanced & ~leaving])
    progress.beside_cycle[which] |= beside


def _shorten(progress: Progress, shots: Shots) -> None:
    """A lap may go round a cycle several times, if the orbit flips from side to side as it approaches."""
    rows = np.flatnonzero((shots.verdict == Verdict.CLOSED) & (shots.last.lap.early > 0))
    if len(rows):
        long, early = take(shots.guess, rows), shots.last.lap.early[rows]
        crossings = np.maximum(np.round(long.crossings * early / long.period), 1)
        short = shoot(progress, replace(long, period=early, crossings=crossings))
        if short:
            closed = short.verdict == Verdict.CLOSED  # if not, the loops are distinct, however close
            put(shots, rows[closed], take(short, closed))


def _counters_grow(progress: Progress, shots: Shots) -> np.ndarray:
    """(point, variable)"""
    lap = shots.last.lap
    return progress.dynamics.is_counter & (abs(lap.change) > closeness.SAME_POINT * (lap.high - lap.low))


def _with_counters(progress: Progress, first: Guess, shots: Shots) -> np.ndarray:
    """The verdicts, less the shots that skipped a part of the orbit which a bounded counter has yet to count."""
    counters, last = progress.dynamics.is_counter, shots.last
    if not counters.any():
        return shots.verdict
    states = np.where(progress.dynamics.logarithms(progress.orbits, first.which), np.exp(first.x), abs(first.x))
    skipped = np.where(
        last.dead, states / progress.settling["peak"][first.which], abs(shots.guess.x - first.x) / last.unit
    )
    bounded = (counters & ~_counters_grow(progress, shots)).any(axis=1)
    hasty = (shots.verdict == Verdict.CLOSED) & bounded & (skipped > CONVERGED).any(axis=1)
    return np.where(hasty | (shots.verdict == Verdict.ADVANCED), Verdict.FAILED, shots.verdict)


def _held(progress: Progress, which: np.ndarray, shots: Shots, repelled: np.ndarray) -> np.ndarray:
    """An orbit that is still on an unstable cycle when it should long have left is kept there by a symmetry."""
    last, now = shots.last, progress.now(which)
    on_it = repelled & (last.gap <= CONVERGED)
    progress.arrived[which] = np.where(on_it, np.fmin(progress.arrived[which], now), np.nan)
    return (now - progress.arrived[which]) * last.growth > DEPARTURE * last.lap.duration


def _wait_for_nearer(progress: Progress, which: np.ndarray) -> None:
    settling = progress.settling
    settling["near"][which] = np.maximum(settling["gap"][which] / NEARER, NEARER * closeness.CLOSED)
    settling["retry"][which, 0] = RETRY * progress.orbits.steps[which]
    settling["laps"][which] = 0


def _move_to(progress: Progress, guess: Guess) -> None:
    """Put each orbit at this point of its section."""
    progress.orbits.x[guess.which] = guess.x
    progress.orbits.time[guess.which] = progress.settling["anchored"][guess.which, 0]


def _skip_ahead(progress: Progress, guess: Guess) -> None:
    """Go on from where a slow approach would have led. It may be leading to a point, so test for rest first."""
    which = guess.which
    _move_to(progress, guess)
    progress.look_afresh(which)
    progress.settling["retry"][which, 0] = RETRY_AFTER_ADVANCE * progress.orbits.steps[which]
    progress.phase[which[progress.strobe[which] == 0]] = Phase.QUIET


def _record(progress: Progress, shots: Shots) -> None:
    found, which, last, n = progress.found, shots.guess.which, shots.last, progress.dynamics.n
    strobe, survey, growing = progress.strobe[which], last.survey, _counters_grow(progress, shots)
    subharmonic = np.where(strobe > 0, np.round(shots.guess.period / strobe), 0)
    period = np.where(strobe > 0, subharmonic * strobe, shots.guess.period)
    extent = np.where(last.dead | growing, 0, (survey.high - survey.low)[:, :n])
    constant = (extent <= CONSTANT * abs(survey.high[:, :n]) + 2 * abs(last.lap.change)).all(axis=1)
    constant &= (subharmonic == 1) & ~survey.rotating.any(axis=1)

    _move_to(progress, shots.guess)
    progress.orbits.time[which] = STROBE_PHASE * strobe
    progress.decide(which, np.where(constant, EQUILIBRIUM, PERIODIC))
    record_survey(progress, which, survey, last.dead, growing)
    # With no forcing, the exponent along the flow is 0.
    exponent, repelling = last.growth / period, shots.verdict == Verdict.REPELLED
    found.lyapunov[which] = np.where(repelling | (strobe > 0), exponent, 0)

    resting = which[constant]
    found.minimum[resting, :n] = found.maximum[resting, :n] = found.mean[resting, :n]
    found.peaks[resting] = np.nan
    cyclic, counts = which[~constant], np.where((extent == 0) | survey.rotating, 0, survey.maxima)[~constant]
    found.period[cyclic], found.subharmonic[cyclic] = period[~constant], subharmonic[~constant]
    found.multiplier[cyclic] = abs(last.leading[~constant])
    rank = (counts > 0) * (1 + (extent > OSCILLATING * progress.settling["peak"][which])[~constant])
    found.maxima[cyclic] = counts[np.arange(len(cyclic)), rank.argmax(axis=1)]
    found.loops[cyclic] = np.where(rank == rank.max(axis=1, keepdims=True), counts, np.inf).min(axis=1)
