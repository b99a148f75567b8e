"""Newton's method on the return map, held to steps that the orbit itself would take.

A stable cycle near an orbit need not be the one that the orbit is approaching. So the map must contract at every
iterate, and each step must leave as little to do as its multipliers promise. Otherwise the shot is given up.
"""

from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np

from sweep.attractors.iterates import DEAD, Iterate, examine
from sweep.attractors.progress import Progress
from sweep.attractors.return_map import Guess
from sweep.attractors.rows import put, take, zeros_like

MOST_STEPS = 12
CONVERGED = 1e-6  # of the extent, which bounds the error of the extremes. The period still gets this last step.
NOISE = 1e-5  # a step below this that no longer shrinks is the integrator's error, as through a canard
LONGEST_STEP = 0.25  # half an amplitude
# A step of a whole amplitude, which is half the extent, shows a linear spiral. It may go most of the way to the focus.
AMPLITUDE_ERROR, TOWARDS_FOCUS = 0.12, 0.8
CONTRACTION = 0.75  # each step is at most this share of the last. At a Hopf point itself, r' = -r³ gives 2/3.
SIMILAR = 3  # the factor by which a step may change the rate of approach; r' = -r³ gives 9/4
# A multiplier this close to the unit circle magnifies every error. So does a swing this small a share of the size.
DELICATE_MARGIN = 0.04
NEUTRAL_GAP = 1e-8  # along a neutral direction nothing closes the gap, so it must be closed already


class Verdict(IntEnum):
    FAILED = 0  # no return, no convergence, or a step that the multipliers did not foretell
    CLOSED = 1  # on a cycle that does not repel
    REPELLED = 2  # the map expands at the orbit itself
    ADVANCED = 3  # some way along a slow approach, with more to go


@dataclass(frozen=True)
class Shots:
    verdict: np.ndarray
    guess: Guess  # the cycle if closed, and if advanced the furthest point to which the orbit is sure to come
    last: Iterate  # the last one examined; zeros where even the first lap did not return


@dataclass(frozen=True)
class _Step:
    """The step that led to an iterate."""

    full: np.ndarray  # (point, variable)
    share: np.ndarray  # how much of it was taken; 0 for none
    margin: np.ndarray
    gap: np.ndarray


def shoot(progress: Progress, first: Guess) -> Shots | None:
    """None if no orbit returns at all."""
    count = len(first.which)
    rows, guess, reached = np.arange(count), first, take(first, np.arange(count))
    verdict, last = np.full(count, Verdict.FAILED, np.int8), None
    delicate, altered = np.zeros((2, count), bool)
    before = _Step(np.zeros_like(first.x), np.zeros(count), np.ones(count), np.full(count, np.inf))
    for _ in range(MOST_STEPS):
        returned, now = examine(progress, guess, delicate[rows])
        if now is None:
            break
        rows, guess, before = rows[returned], take(guess, returned), take(before, returned)
        last = last or zeros_like(now, count)
        put(last, rows, now)

        modulus = abs(now.leading)
        coarse = ~delicate[rows] & ((abs(1 - modulus) < DELICATE_MARGIN) | (now.swing < DELICATE_MARGIN))
        # It is examined again where it is, if even its stability is in doubt, or if its plane must be tilted first.
        far_spiral = _spiralling(progress, guess, now) & (now.distance > DELICATE_MARGIN)
        unsure = coarse & ((abs(1 - modulus) < 10 * now.neutral) | far_spiral)
        delicate[rows] |= coarse
        repelled = ~unsure & (modulus > 1 + now.neutral)
        foretold = np.isfinite(now.distance) & ~repelled & (unsure | _as_promised(now, before))
        closed = foretold & ~coarse & _closed(now, before)
        # Setting a species to zero is only a hypothesis until the cycle without it proves stable.
        advanced = foretold & ~unsure & (before.share > 0) & ~altered[rows]
        verdict[rows[repelled & (before.share == 0)]] = Verdict.REPELLED
        verdict[rows[advanced]] = Verdict.ADVANCED
        put(reached, rows[advanced], take(guess, advanced))

        share = np.where(unsure, 0, _share(progress, guess, now))
        guess = _stepped(progress, guess, now, share)
        altered[rows] |= now.dying.any(axis=1)
        verdict[rows[closed]] = Verdict.CLOSED
        put(reached, rows[closed], take(guess, closed))

        # After a step that had to be cut short, the cycle is far off or is a point. The orbit goes on from there.
        far = advanced & (before.share < 1)
        going = foretold & ~closed & ~far & (unsure | (now.margin > now.neutral))
        taken = _Step(np.where(now.dying, 0, now.step), share, now.margin, now.gap)
        put(taken, np.flatnonzero(unsure), take(before, unsure))
        rows, guess, before = rows[going], take(guess, going), take(taken, going)
        if len(rows) == 0:
            break
    return Shots(verdict, reached, last) if last else None


def _as_promised(now: Iterate, before: _Step) -> np.ndarray:
    """Whether the map was as good as linear over the last step, as far as the orbit's own approach can tell."""
    length = (abs(before.full) / now.unit).max(axis=1)
    left = (1 - before.share + CONTRACTION * before.share * now.promise) * length
    similar = (now.margin < SIMILAR * before.margin) & (before.margin < SIMILAR * now.margin)
    narrowing = ~_is_neutral(now) | (now.gap <= np.maximum(CONTRACTION * before.gap, NEUTRAL_GAP))
    return (before.share == 0) | (similar & narrowing & (now.distance <= np.maximum(left, NOISE)))


def _is_neutral(now: Iterate) -> np.ndarray:
    return abs(now.leading) >= 1 - now.neutral


def _closed(now: Iterate, before: _Step) -> np.ndarray:
    length = (abs(before.full) / now.unit).max(axis=1)
    stalled = (before.share > 0) & (length <= NOISE) & (now.distance <= NOISE)
    converged = np.where(_is_neutral(now), now.gap <= NEUTRAL_GAP, (now.distance <= CONVERGED) | stalled)
    return converged & ~now.dying.any(axis=1)


def _spiralling(progress: Progress, guess: Guess, now: Iterate) -> np.ndarray:
    """Whether an unforced orbit winds slowly in or out."""
    simple = (progress.strobe[guess.which] == 0) & (guess.crossings == 1) & ~now.survey.rotating.any(axis=1)
    return simple & (abs(1 - now.leading) < DELICATE_MARGIN)


def _share(progress: Progress, guess: Guess, now: Iterate) -> np.ndarray:
    """How much of the full step to take."""
    to_the_focus = _spiralling(progress, guess, now) & (abs(now.distance - 0.5) <= AMPLITUDE_ERROR)
    return np.where(to_the_focus, TOWARDS_FOCUS, np.minimum(LONGEST_STEP / (now.distance + 1e-300), 1))


def _stepped(progress: Progress, guess: Guess, now: Iterate, share: np.ndarray) -> Guess:
    logarithms = progress.dynamics.logarithms(progress.orbits, guess.which)
    step = share[:, None] * now.step
    x = guess.x + np.where(logarithms, np.log1p(step), step)
    x = np.where(now.dying, np.where(logarithms, DEAD, 0), x)
    mean = now.survey.mean[:, : x.shape[1]]
    centre = np.where(_spiralling(progress, guess, now)[:, None], np.where(logarithms, np.log(abs(mean)), mean), np.nan)
    return replace(guess, x=x, period=now.lap.duration + share * now.delay, centre=centre)
