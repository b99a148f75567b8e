"""The zeros of test functions along a path, including pairs that lie between two samples."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

# For places s on a path, the test functions (place, function) and the size of their rounding errors.
Tests = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]

BETWEEN_STEPS = 1e-7  # of a function's size at the neighbouring steps: its error at a point that is interpolated
NARROWEST = 1e-10  # interval that is still halved
# Shares of a function's size at the two samples. At a zero it is below the first. At a jump it stays above the second.
VANISHES, JUMPS = 1e-5, 1e-3


@dataclass
class Crossing:
    s: float
    columns: list[int]  # the functions that change sign here
    jump: bool  # the sign changes by a jump or through infinity, not through zero
    values: np.ndarray
    uncertainty: float  # of s


def refine(
    s: np.ndarray, values: np.ndarray, noise: np.ndarray, tests: Tests, rounds: int = 22, budget: int = 3000
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Halve every interval in which a function bends enough to hide a zero, until none does."""
    if len(s) == 2:
        s, values, noise = _insert(s, values, noise, np.array([0]), tests)
    # Points between the steps have errors of their own, in proportion to what the function does over a step.
    around = np.pad(abs(values), ((1, 1), (0, 0)), mode="edge")
    noise = np.fmax(noise, BETWEEN_STEPS * np.fmin(np.fmax(around[2:], around[:-2]), 1e4 * around[1:-1]))
    for _ in range(rounds if len(s) > 2 else 0):
        h = np.diff(s)[:, None]
        left, right = values[:-1], values[1:]
        second = abs(np.diff((right - left) / h, axis=0)) / (h[1:] + h[:-1])
        # A parabola leaves its chord by a quarter of `bend`, and is monotonic if it rises by more than `bend`.
        bend = np.fmax(np.vstack([second[:1], second]), np.vstack([second, second[-1:]])) * h**2
        near = (np.minimum(abs(left), abs(right)) < bend) | (left * right < 0)
        doubtful = near & (abs(right - left) < 3 * bend) & (bend > 4 * np.maximum(noise[1:], noise[:-1]))
        split = np.flatnonzero(doubtful.any(axis=1) & (h[:, 0] > NARROWEST))
        budget -= len(split)
        if not len(split) or budget < 0:
            break
        s, values, noise = _insert(s, values, noise, split, tests)
    return s, values, noise


def _insert(
    s: np.ndarray, values: np.ndarray, noise: np.ndarray, split: np.ndarray, tests: Tests
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    middle = (s[split] + s[split + 1]) / 2
    new, errors = tests(middle)
    inherited = np.minimum(noise[split], noise[split + 1])
    errors = np.fmax(errors, np.where(np.isfinite(inherited), inherited, 0))
    at = split + 1
    return np.insert(s, at, middle), np.insert(values, at, new, axis=0), np.insert(noise, at, errors, axis=0)


def locate(
    s: np.ndarray, values: np.ndarray, noise: np.ndarray, tests: Tests, tolerance: float = 1e-14
) -> list[Crossing]:
    """Each sign change that stands out from rounding error. Functions that vanish together give one crossing."""
    found: list[Crossing] = []
    for column, (value, error) in enumerate(zip(values.T, noise.T, strict=True)):
        clear = np.flatnonzero(~(abs(value) <= error))
        for k in np.flatnonzero(np.sign(value[clear[:-1]]) * np.sign(value[clear[1:]]) < 0):
            a, b = clear[k], clear[k + 1]
            small = max(VANISHES * min(abs(value[a]), abs(value[b])), error[a], error[b])
            same = [each for each in found if s[a] <= each.s <= s[b] and abs(each.values[column]) <= small]
            if same:
                same[0].columns.append(column)
                continue

            def function(at: np.ndarray, column: int = column, floor: float = 1e-5 * min(error[[a, b]])) -> np.ndarray:
                result = tests(at)[0][:, column]
                return np.where(abs(result) < floor, 0, result)

            place = root(function, s[[a, b]], value[[a, b]], tolerance)
            (there,), (errors,) = tests(np.array([place]))
            slope = abs(value[b] - value[a]) / (s[b] - s[a])
            uncertainty = (abs(there[column]) + min(errors[column], error[a], error[b])) / slope
            limit = max(small, JUMPS * min(abs(value[a]), abs(value[b])))
            found.append(Crossing(place, [column], not abs(there[column]) <= limit, there, float(uncertainty)))
    return sorted(found, key=lambda each: each.s)


def root(
    function: Callable[[np.ndarray], np.ndarray], ends: np.ndarray, values: np.ndarray, tolerance: float = 1e-14
) -> float:
    """Where the function changes sign between two places at which it is known, or the best place seen if it fails."""
    from scipy.optimize import brentq

    seen = dict(zip(ends.tolist(), values.tolist(), strict=True))

    def remembered(at: float) -> float:
        if at not in seen:
            seen[at] = float(function(np.array([at]))[0])
        return seen[at]

    with suppress(ValueError):  # raised on meeting NaN
        return brentq(remembered, *ends, xtol=tolerance, rtol=1e-15, disp=False)
    return min(seen, key=lambda at: np.nan_to_num(abs(seen[at]), nan=np.inf))
