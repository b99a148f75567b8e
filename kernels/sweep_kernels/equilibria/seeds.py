"""Where a global search starts: the initial state, zero, and points spread over many orders of magnitude."""

from functools import cache

import numpy as np

SETS = 8  # successive searches take different sets
GUARDED_STEPS = 14
FLOW_STEPS = 40


def seeds_per_search(n: int) -> int:
    return min(36 + 6 * n, 96)


def _spread(count: int, dimensions: int) -> np.ndarray:
    """Evenly spread numbers in (-1, 1), from a Kronecker sequence: the same with any version of NumPy."""
    primes = [k for k in range(2, 20 * dimensions) if all(k % j for j in range(2, int(k**0.5) + 1))][:dimensions]
    return 2 * (np.arange(1, count + 1)[:, None] * np.sqrt(primes) % 1) - 1


@cache
def seed_table(n: int, width: int, nonnegative: bool) -> tuple[np.ndarray, np.ndarray]:
    """Seeds (set, seed, 2n, lane), each `start * first half + second half`; and each seed's guarded steps and flow."""
    count = seeds_per_search(n)
    numbers = _spread(count * SETS * width, 2 * n + 1).reshape(count, SETS, width, -1).transpose(1, 0, 3, 2)
    common, own, signs = numbers[:, :, :1], numbers[:, :, 1 : n + 1], numbers[:, :, n + 1 :]
    seed = np.arange(count)[:, None, None]
    # Decades shared by all states and decades of each one's own: near, middling and far seeds take turns.
    shared, apart = np.array([[1, 0.7], [2, 2], [3, 0.5], [1, 1.5], [9, 1], [3, 6]])[np.arange(count) // 2 % 6].T
    size = 10.0 ** (common * shared[:, None, None] + own * apart[:, None, None])
    # Roots outside the domain are wanted too: they enter it through branch points, and they complete the count.
    mixed = (seed % 5 == 2) if nonnegative else (seed % 5 > 0)
    size = np.where(mixed & (signs < 0), -size, size)
    table = np.concatenate([size * (seed % 2), size * (1 - seed % 2)], axis=2)
    table[:, :2], table[:, 3] = 0, 0
    table[:, 0, :n] = table[:, 3, :n] = 1
    flow = np.arange(count) % 7 == 3
    guarded = np.where(flow, FLOW_STEPS, GUARDED_STEPS * (np.arange(count) % 3 == 2) * nonnegative)
    return np.ascontiguousarray(table), np.stack([guarded, flow], axis=1).astype(np.int64)
