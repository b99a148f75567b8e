"""Periodic piecewise polynomials, and fitting their mesh to an orbit.

`nodes[j, k]` is the value at the k-th Radau point of interval j. The last of them is the interval's end.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.polynomial import chebyshev, legendre

FEWEST, MOST = 14, 2000  # intervals
MOST_FOR_GROWTH = 600


@dataclass(frozen=True, eq=False)
class Scheme:
    """Collocation at the m Radau points, of order 2m - 1. Unlike Gauss points, they damp a stiff direction."""

    tolerance: float  # for the highest Chebyshev coefficient on an interval, relative to the orbit's size
    reach: float  # the most that |rate of growth| x (an interval's length) may be
    places: np.ndarray  # 0, then the Radau points in (0, 1]
    series: np.ndarray  # from values at `places` to Chebyshev coefficients
    slopes: np.ndarray  # from values at `places` to derivatives at the Radau points
    weights: np.ndarray  # of the quadrature rule
    dense: np.ndarray  # from values at `places` to values at evenly spaced points

    @property
    def degree(self) -> int:
        return len(self.weights)

    def basis(self, theta: np.ndarray) -> np.ndarray:
        return np.cos(np.arccos(np.clip(2 * theta - 1, -1, 1))[..., None] * np.arange(self.degree + 1)) @ self.series


@cache
def scheme_for(states: int) -> Scheme:
    """An interval costs (degree x states)^3, so large systems get a lower degree."""
    m, tolerance, reach = (6, 1e-7, 2.5) if states <= 12 else (4, 1e-5, 1.0)
    x = np.r_[-1, legendre.legroots([0] * (m - 1) + [-1, 1])[:-1], 1]
    series = np.linalg.inv(chebyshev.chebvander(x, m))
    slopes = 2 * chebyshev.chebvander(x[1:], m - 1) @ chebyshev.chebder(series)
    dense = chebyshev.chebvander(np.linspace(-1, 1, 41), m) @ series
    return Scheme(tolerance, reach, (x + 1) / 2, series, slopes, np.linalg.inv(slopes[:, 1:])[-1], dense)


def closed(nodes: np.ndarray) -> np.ndarray:
    """Each interval's values with that at its start put first."""
    return np.concatenate([nodes[np.arange(-1, len(nodes) - 1), -1:], nodes], axis=1)


def roughness(scheme: Scheme, nodes: np.ndarray, scale: np.ndarray) -> np.ndarray:
    """Each interval's error estimate, in units of the tolerance."""
    return abs(scheme.series[-1] @ closed(nodes) / scale).max(axis=1) / scheme.tolerance


def adapt(scheme: Scheme, lengths: np.ndarray, errors: np.ndarray, growth: np.ndarray) -> np.ndarray:
    """New lengths that share the error evenly and resolve the rates of `growth`, on which the multipliers depend."""
    before, after = np.arange(-1, len(lengths) - 1), np.arange(1 - len(lengths), 1)
    for_growth = np.maximum(growth, growth[before]) * lengths / scheme.reach
    for_growth *= min(1, MOST_FOR_GROWTH / (for_growth.sum() + 1e-300))
    pieces = np.maximum(errors ** (1 / scheme.degree), for_growth)
    # An estimate passes through zero here and there, and features move, so an interval heeds its neighbours.
    for side in (before, after):
        pieces = np.maximum(pieces, 0.7 * pieces[side] * np.minimum(lengths / lengths[side], 1))
    pieces = np.maximum(pieces, np.maximum(0.3, FEWEST * lengths / lengths.sum()))
    marks = np.r_[0, np.cumsum(pieces)]
    count = min(int(marks[-1]) + 1, MOST)
    return np.diff(np.interp(np.linspace(0, marks[-1], count + 1), marks, np.r_[0, np.cumsum(lengths)]))


def values_at(scheme: Scheme, nodes: np.ndarray, lengths: np.ndarray, times: np.ndarray) -> np.ndarray:
    starts = np.cumsum(lengths) - lengths
    j = np.maximum(np.searchsorted(starts, times) - 1, 0)
    return np.einsum("...l,...li->...i", scheme.basis((times - starts[j]) / lengths[j]), closed(nodes)[j])


def resample(scheme: Scheme, nodes: np.ndarray, old: np.ndarray, new: np.ndarray) -> np.ndarray:
    """The same polynomials at the nodes of intervals with `new` lengths."""
    return values_at(scheme, nodes, old, (np.cumsum(new) - new)[:, None] + new[:, None] * scheme.places[1:])


def greatest(samples: np.ndarray) -> np.ndarray:
    """The maximum of each state, from even samples (interval, sample, state) and a parabola through the best three."""
    count, states = samples.shape[1], np.arange(samples.shape[2])
    j, k = np.divmod(samples.reshape(-1, len(states)).argmax(axis=0), count)
    left, middle, right = (samples[j, np.clip(k, 1, count - 2) + side, states] for side in (-1, 0, 1))
    slope, bend = (right - left) / 2, left - 2 * middle + right
    near = (bend < 0) & (abs(slope) < -2 * bend)
    return np.where(near, middle - slope * (slope / np.where(near, 2 * bend, 1)), samples[j, k, states])
