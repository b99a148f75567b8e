"""The phase of an orbit that neither stops nor returns: is it chaotic, on a torus, or still on its way?"""

import numpy as np

from sweep.attractors import statistics
from sweep.attractors.found import CHAOTIC, QUASIPERIODIC, UNDECIDED
from sweep.attractors.progress import Phase, Progress
from sweep.attractors.rows import take
from sweep.attractors.stretches import Blocks, Pass
from sweep.attractors.surveying import Survey, latest_peaks, record_survey
from sweep_kernels import status

FIRST_BLOCK = 640  # steps. Each round doubles it, so that slower orbits get their turn,
MOST_DOUBLINGS = 3  # up to this many times.
UNCOUNTED_BLOCKS = 2  # in which the vector turns into the direction of fastest growth
FEWEST_BLOCKS, MOST_BLOCKS = 16, 96
# These give Rössler's exponent to 3%. A forcing period has fewer steps and more scatter, so there the pass goes on.
ENOUGH_BLOCKS = 32
PRECISION = 0.015  # the standard error of a chaotic exponent, as a share of it, at which the pass ends early
TORUS_BLOCKS = 48  # the fewest that can show a torus
RECURRENT = 10  # maxima or turns
WANDERS_OFF = 0.5  # of a counter's range: one whose halves differ by this much does not stay bounded
GLANCE = 2_500  # steps, over which an undecided orbit is described


def wander(progress: Progress, which: np.ndarray) -> None:
    waited, last_round = progress.orbits.steps[which], progress.out_of_patience(which)
    steps = FIRST_BLOCK * 2.0 ** np.minimum(progress.round[which] - 1, MOST_DOUBLINGS)
    steps *= progress.dynamics.step_factor(progress.orbits, which)
    run, rows = Pass(progress, which, MOST_BLOCKS), np.arange(len(which))
    progress.seems_torus[which] = False
    for _ in range(UNCOUNTED_BLOCKS):
        rows = run.advance(rows, 0, steps[rows])
    run.begin_counting(rows, 0)
    for count in range(1, MOST_BLOCKS + 1):
        if len(rows) == 0 or progress.stopped:
            break
        rows = run.advance(rows, count - 1, steps[rows])
        if count >= statistics.CONTRACTING_BLOCKS:
            oscillating = _repeats(progress, run, rows) > 0
            rows = rows[oscillating & ~statistics.contracting(run.blocks.growth[rows, :count])]
        if count >= FEWEST_BLOCKS and count % statistics.PARTS == 0 and len(rows):
            rows = rows[~_conclude(progress, run, rows, count, last_round[rows])]

    progress.orbits.steps[which] = waited
    undecided = progress.phase[which] != Phase.DONE
    progress.decide(which[undecided & last_round], UNDECIDED)
    again = which[undecided & ~last_round]
    progress.phase[again], progress.beside_cycle[again] = Phase.WAITING, False
    progress.round_began[again] = progress.now(again)
    progress.look_afresh(again)


def _conclude(progress: Progress, run: Pass, rows: np.ndarray, count: int, last_round: np.ndarray) -> np.ndarray:
    """Give the verdicts that are due after `count` blocks. Gives the rows whose pass is over, with or without one."""
    dynamics, which, blocks = progress.dynamics, run.which[rows], run.blocks.first(rows, count)
    absent, drifting = statistics.fates(blocks, progress.settling["peak"][which], dynamics.species)
    ordinary = ~dynamics.is_counter & ~dynamics.is_angle
    absent, drifting = absent & ordinary, (drifting & ordinary).any(axis=1)
    survey = _survey(progress, run, rows, blocks)
    recurrent = (_repeats(progress, run, rows) >= RECURRENT) & statistics.evenly_paced(blocks) & ~drifting

    rate, error = statistics.exponent(blocks)
    complete = count == MOST_BLOCKS
    enough = complete | (error <= PRECISION * rate) | ((count >= ENOUGH_BLOCKS) & (progress.strobe[which] == 0))
    doubtful = statistics.in_doubt(blocks, absent, dynamics.can_vanish)
    chaotic = recurrent & statistics.chaotic(blocks) & enough & (complete | ~doubtful.any(axis=1))
    torus = np.zeros(len(rows), bool)
    if count >= TORUS_BLOCKS:
        judged = ~dynamics.is_counter & ~absent & ~survey.rotating
        torus = recurrent & statistics.on_a_torus(blocks, judged, shear=complete)
    progress.found.lyapunov[which] = np.where(torus, 0, rate)

    done = chaotic | torus
    progress.decide(which[chaotic], CHAOTIC)
    progress.found.doubtful[which[chaotic]] = doubtful[chaotic]
    absent[chaotic] &= ~doubtful[chaotic]
    progress.decide(which[torus & last_round & ~progress.beside_cycle[which]], QUASIPERIODIC)
    progress.seems_torus[which] = torus
    record_survey(progress, which[done], take(survey, done), absent[done], _growing(progress, blocks)[done])
    return done | (drifting & (count >= 2 * FEWEST_BLOCKS))


def _repeats(progress: Progress, run: Pass, rows: np.ndarray) -> np.ndarray:
    """The most maxima or turns of any variable so far."""
    which = run.which[rows]
    return np.hstack([run.seen["maxima"][which], progress.pacing["turns"][which]]).max(axis=1)


def _survey(progress: Progress, run: Pass, rows: np.ndarray, blocks: Blocks) -> Survey:
    dynamics, which = progress.dynamics, run.which[rows]
    low, high = blocks.low.min(axis=1), blocks.high.max(axis=1)
    mean = blocks.integral.sum(axis=1) / blocks.duration.sum(axis=1)[:, None]
    rotating = (high - low)[:, : dynamics.n] >= dynamics.turns(progress.orbits, which)
    rotating[:, dynamics.is_angle] |= progress.pacing["turns"][which] > 1
    return Survey(low, high, mean, run.seen["maxima"][which], latest_peaks(run.seen, which), rotating)


def _growing(progress: Progress, blocks: Blocks) -> np.ndarray:
    """(point, variable): the counters that do not stay within bounds."""
    n, half = progress.dynamics.n, (blocks.low.shape[1] + 1) // 2
    low, high = blocks.low[..., :n], blocks.high[..., :n]
    shift = abs(high[:, :half].max(axis=1) - high[:, -half:].max(axis=1))
    shift += abs(low[:, :half].min(axis=1) - low[:, -half:].min(axis=1))
    return progress.dynamics.is_counter & (shift > WANDERS_OFF * (high.max(axis=1) - low.min(axis=1)))


def describe_undecided(progress: Progress) -> None:
    """The extremes and means of one more stretch, which claim no more than that."""
    found = progress.found
    which = np.flatnonzero((found.kind == UNDECIDED) & (found.status == status.OK))
    if len(which) == 0 or progress.stopped:
        return
    run, rows = Pass(progress, which, 2), np.arange(len(which))
    run.advance(rows, 0, np.full(len(rows), GLANCE))
    run.begin_counting(rows, 0)
    rows = rows[(found.kind[which] == UNDECIDED) & (found.status[which] == status.OK)]
    run.advance(rows, 1, np.full(len(rows), GLANCE))
    blocks, which = run.blocks.first(rows, 2), which[rows]
    absent = (progress.settling["peak"][which] == 0) & ~progress.dynamics.is_counter
    record_survey(progress, which, _survey(progress, run, rows, blocks), absent, _growing(progress, blocks))
