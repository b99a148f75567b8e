"""Where a global search starts: the initial state, zero, and points spread over many orders of magnitude."""

from functools import cache

import numpy as np

SETS = 8  # successive searches take different sets
GUARDED_STEPS = 14  # in which a positive state stays positive, and may fall by as many decades
FLOW_STEPS = 40
GUARDED, FLOWS, SHORT_STEPS = range(3)  # the columns of a seed's plan for Newton's method

# How far seeds lie from the unit or the initial state: decades that all states share, and decades of each one's own.
# Near, middling and far seeds take turns, so that the first few already hold some of each.
DECADES = np.array([[1, 0.7], [2, 2], [3, 0.5], [1, 1.5], [9, 1], [3, 6]])


def seeds_per_search(n: int) -> int:
    return min(36 + 6 * n, 96)


def _spread(count: int, dimensions: int) -> np.ndarray:
    """Evenly spread numbers in (-1, 1), from a Kronecker sequence: the same with any version of NumPy."""
    primes = [k for k in range(2, 20 * dimensions) if all(k % j for j in range(2, int(k**0.5) + 1))][:dimensions]
    return 2 * (np.arange(1, count + 1)[:, None] * np.sqrt(primes) % 1) - 1


@cache
def seed_table(n: int, width: int, nonnegative: bool) -> tuple[np.ndarray, np.ndarray]:
    """Seeds (set, seed, 2n, lane), each `start * first half + second half`; and each seed's plan."""
    count = seeds_per_search(n)
    numbers = _spread(count * SETS * width, 2 * n + 1).reshape(count, SETS, width, -1).transpose(1, 0, 3, 2)
    common, own, signs = numbers[:, :, :1], numbers[:, :, 1 : n + 1], numbers[:, :, n + 1 :]
    # Each trait comes round with its own period (2, 3, 4, 5, 7 or 12), so that the traits meet in many combinations.
    seed = np.arange(count)
    from_start, short_steps, flows = seed % 2 == 1, seed % 4 < 2, seed % 7 == 3
    stays_positive = (seed % 3 == 2) & nonnegative
    # Roots outside the domain are wanted too: they enter it through branch points, and they complete the count.
    mixed_signs = (seed % 5 == 2) if nonnegative else (seed % 5 > 0)
    shared, apart = DECADES[seed // 2 % len(DECADES)].T[:, :, None, None]

    size = 10.0 ** (common * shared + own * apart)
    size = np.where(mixed_signs[:, None, None] & (signs < 0), -size, size)
    table = np.concatenate([size * from_start[:, None, None], size * ~from_start[:, None, None]], axis=2)
    # Seed 1 is zero. Seed 0 is the initial state itself, and so is seed 3, which follows the flow from there.
    table[:, [0, 1, 3]] = 0
    table[:, [0, 3], :n] = 1
    guarded = np.where(flows, FLOW_STEPS, GUARDED_STEPS * stays_positive)
    return np.ascontiguousarray(table), np.stack([guarded, flows, short_steps], axis=1).astype(np.int64)
