"""What the blocks of a pass say about an orbit. Each function takes Blocks, and gives one answer for each point."""

import numpy as np

from sweep.attractors.stretches import Blocks
from sweep_kernels.observers.closeness import FADED, NOISE

PARTS = 8  # the blocks are joined into this many parts, to look for trends. Pure chance orders them once in 20,000.
CHAOTIC_GROWTH = 30  # e-folds: far more than shear gives, which is the logarithm of the number of laps
STANDARD_ERRORS = 3
ALIKE = 0.02  # of the growth: halves that differ by less are alike, however small their errors
BOUNDED_GROWTH = 8  # e-folds
LEVEL = 0.5  # e-folds: a smaller trend in a vector's length is none
CONTRACTING_BLOCKS, CONTRACTION = 3, 4  # so many blocks running that shrink the vector, by so many e-folds in all
EVEN_PACE = 2  # the halves of a pass may differ in duration by this factor. Towards a heteroclinic cycle it is more.
STEADY_EXTENT = 0.02  # of the extent: how far the extremes of a torus may differ between the halves
DRIFT = 1e-5  # of a state's size: less than this, in one direction all the way, may be the integrator's own doing
SWINGING = 1e-3  # of a state's size
TREND_ERRORS, TREND_CHANGE = 6, 0.3  # a trend in a state's size is so many standard errors, and so many e-folds
EXPONENTIAL = 0.5  # a decline whose second half keeps this share of the pace of its first is not levelling off
# A fall of so many standard errors and e-folds calls for a longer look. A steady population shows one in 80 looks.
SUSPECT_ERRORS, SUSPECT_CHANGE = 3, 0.01
RIVAL_ERRORS, RIVAL_CHANGE = 12, 1e-4  # the same for the ratio of two. There are many pairs, and each has its chance.
IN_STEP = 1 / 3  # two populations are rivals if their ratio has less than this share of the scatter of one
# The mean square step of a level, over its variance, is 2 for independent blocks and near 0 for a random walk.
WALK_RATIO, WALK_RANGE = 1, 0.5  # the second is in e-folds
WIDE_RANGE = 3  # e-folds between blocks of dozens of loops each. Only a walk goes so far, even if it comes back.
WALK_ERRORS = 10  # by its own standard errors. Of 150 walks that drifted slowly upwards, one fell by over 7.
_ERROR_OF_A_TREND = np.sqrt(12 * (PARTS - 1) / (PARTS * (PARTS + 1)))  # the standard error, over the parts' scatter


def _joined(values: np.ndarray, parts: int) -> np.ndarray:
    """(point, part, block within it, ...)"""
    return values.reshape(len(values), parts, values.shape[1] // parts, *values.shape[2:])


def _trend(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Along axis 1: the change from end to end of the best line, and the scatter about it."""
    values = np.moveaxis(values, 1, -1)
    place = np.linspace(-0.5, 0.5, values.shape[-1])
    change = (values * place).sum(axis=-1) / (place @ place)
    return change, (values - change[..., None] * place).std(axis=-1, ddof=2)


def exponent(blocks: Blocks) -> tuple[np.ndarray, np.ndarray]:
    """The estimate, and its standard error."""
    time = blocks.duration.sum(axis=1)
    rate = blocks.growth.sum(axis=1) / time
    scatter = (blocks.growth - rate[:, None] * blocks.duration).std(axis=1, ddof=1)
    return rate, scatter * np.sqrt(blocks.growth.shape[1]) / time


def contracting(growth: np.ndarray) -> np.ndarray:
    """Whether the last blocks show the orbit to have fallen onto a cycle or an equilibrium."""
    last = growth[:, -CONTRACTING_BLOCKS:]
    return (last < 0).all(axis=1) & (last.sum(axis=1) < -CONTRACTION)


def evenly_paced(blocks: Blocks) -> np.ndarray:
    halves = _joined(blocks.duration, 2).sum(axis=2)
    return halves.max(axis=1) < EVEN_PACE * halves.min(axis=1)


def chaotic(blocks: Blocks) -> np.ndarray:
    """The vector grows beyond doubt, up to the end, and as fast in one half as in the other.

    If the halves differ, the first held a transient, as before the narrow bands within a periodic window.
    """
    (rate, error), total = exponent(blocks), blocks.growth.sum(axis=1)
    halves, quarters = _joined(blocks.growth, 2), _joined(blocks.growth, 4).sum(axis=2)
    difference, scatter = np.diff(halves.sum(axis=2))[:, 0], np.sqrt(halves.var(axis=2, ddof=1).mean(axis=1))
    alike = abs(difference) <= STANDARD_ERRORS * scatter * np.sqrt(blocks.growth.shape[1]) + ALIKE * total
    lasting = (halves.sum(axis=2).min(axis=1) > total / 5) & (quarters[:, -1] > total / 16)
    return (total > CHAOTIC_GROWTH) & (rate > STANDARD_ERRORS * error) & lasting & alike


def on_a_torus(blocks: Blocks, judged: np.ndarray, shear: bool) -> np.ndarray:
    """The vector stays bounded, and the extent of each `judged` variable is steady.

    With `shear` the vector may grow slowly, as between the tori of a conservative model. Very weak chaos does so too.
    """
    n, lengths = judged.shape[1], np.cumsum(blocks.growth, axis=1)
    change, scatter = _trend(lengths)
    # A vector that shrinks steadily, however slowly, belongs to a cycle that attracts weakly.
    level = LEVEL + 2 * scatter
    bounded = (np.ptp(lengths, axis=1) < BOUNDED_GROWTH) & (change > -level) & (shear | (change < level))

    ends = (_joined(blocks.low[..., :n], PARTS).min(axis=2), _joined(blocks.high[..., :n], PARTS).max(axis=2))
    low, high = ends[0].min(axis=1), ends[1].max(axis=1)
    size, steady = np.maximum(abs(low), abs(high)), np.ones(judged.shape, bool)
    for extreme, pick in zip(ends, (np.min, np.max), strict=True):
        halves, moves = pick(_joined(extreme, 2), axis=2), np.diff(extreme, axis=1)
        creeping = ((moves > 0).all(axis=1) | (moves < 0).all(axis=1)) & (abs(moves.sum(axis=1)) > DRIFT * size)
        steady &= ~creeping & (abs(halves[:, 0] - halves[:, 1]) <= STEADY_EXTENT * (high - low) + DRIFT * size)
    return bounded & (steady | ~judged).all(axis=1) & (high - low > SWINGING * size).any(axis=1)


def fates(blocks: Blocks, peak: np.ndarray, species: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """(point, variable): which die out, and which are still on their way up or down.

    The trend of a state's logarithm is its mean growth rate per head. It dies out if that stays negative once it is
    too rare to matter to the others.
    """
    n, levels = peak.shape[1], _joined(blocks.level, PARTS).mean(axis=2)
    change, scatter = _trend(levels)
    error = scatter * _ERROR_OF_A_TREND
    trending = abs(change) > np.maximum(TREND_ERRORS * error, TREND_CHANGE)
    first, second = (_trend(half)[0] for half in np.split(levels, 2, axis=1))
    size = np.maximum(abs(blocks.low), abs(blocks.high)).max(axis=1)[:, :n]
    dying = trending & (change < 0) & (second < EXPONENTIAL * first) & (size <= FADED * peak)
    absent = dying | (peak == 0) | (~species & (size <= NOISE * peak) & ~(trending & (change > 0)))
    return absent, trending & ~absent


def in_doubt(blocks: Blocks, absent: np.ndarray, populations: np.ndarray) -> np.ndarray:
    """(point, variable): the populations whose fate the pass has not shown, where `absent` is what `fates` gave.

    Driven by chaos, the logarithm of a rare species makes a random walk. That can hide a slow fall, or mimic one.
    """
    levels = _joined(blocks.level, PARTS).mean(axis=2)
    change, scatter = _trend(levels)
    falling = -change > np.maximum(SUSPECT_ERRORS * _ERROR_OF_A_TREND * scatter, SUSPECT_CHANGE)
    # Near-equal rivals fluctuate together, so their ratio shows a far slower loss than either does alone.
    gain, noise = _trend(levels[..., None] - levels[..., None, :])
    rivals = populations & (noise < IN_STEP * scatter[..., None])
    losing = rivals & (-gain > np.maximum(RIVAL_ERRORS * _ERROR_OF_A_TREND * noise, RIVAL_CHANGE))
    mean_square_step = (np.diff(blocks.level, axis=1) ** 2).mean(axis=1)
    walking = (mean_square_step < WALK_RATIO * blocks.level.var(axis=1)) & (np.ptp(levels, axis=1) > WALK_RANGE)
    walking |= np.ptp(blocks.level, axis=1) > WIDE_RANGE

    steps = np.diff(levels, axis=1)
    by_chance = -steps.mean(axis=1) < WALK_ERRORS * steps.std(axis=1, ddof=1) / np.sqrt(PARTS - 1)
    return populations & np.where(absent, walking & by_chance, falling | losing.any(axis=2) | walking)
