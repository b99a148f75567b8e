"""Periodic piecewise polynomials, and fitting their mesh to an orbit.

`nodes[j, k]` is the value at the k-th Radau point of interval j. The last of them is the interval's end. `closed`
arrays also have each interval's start, first.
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
    table: np.ndarray  # what the kernels need of the above, as the rows that they name

    @property
    def degree(self) -> int:
        return len(self.weights)

    def basis(self, theta: np.ndarray) -> np.ndarray:
        angles = np.arccos(np.minimum(np.maximum(2 * theta - 1, -1), 1))
        return np.cos(angles[..., None] * np.arange(self.degree + 1)) @ self.series


@cache
def scheme_for(states: int) -> Scheme:
    """An interval costs (degree x states)^3, so large systems get a lower degree."""
    m, tolerance, reach = (6, 1e-7, 2.5) if states <= 12 else (4, 1e-5, 1.0)
    x = np.r_[-1, legendre.legroots([0] * (m - 1) + [-1, 1])[:-1], 1]
    series = np.linalg.inv(chebyshev.chebvander(x, m))
    slopes = 2 * chebyshev.chebvander(x[1:], m - 1) @ chebyshev.chebder(series)
    dense = chebyshev.chebvander(np.linspace(-1, 1, 41), m) @ series
    places, weights = (x + 1) / 2, np.linalg.inv(slopes[:, 1:])[-1]
    table = np.vstack([slopes, places, np.r_[0, weights], series[-1]])
    return Scheme(tolerance, reach, places, series, slopes, weights, dense, table)


def close(nodes: np.ndarray, winding: np.ndarray | float = 0.0) -> np.ndarray:
    """Each interval's values with that at its start put first. Over the whole orbit, angles gain `winding`."""
    closed = np.empty((len(nodes), nodes.shape[1] + 1, nodes.shape[2]))
    closed[:, 1:], closed[1:, 0], closed[0, 0] = nodes, nodes[:-1, -1], nodes[-1, -1] - winding
    return closed


def adapt(scheme: Scheme, lengths: np.ndarray, errors: np.ndarray, growth: np.ndarray, stops: np.ndarray) -> np.ndarray:
    """New lengths that share the error evenly and resolve the rates of `growth`, on which the multipliers depend.

    The times `stops`, of which the last is the period, are mesh points.
    """
    before, after = np.arange(-1, len(lengths) - 1), np.arange(1 - len(lengths), 1)
    for_growth = np.maximum(growth, growth[before]) * lengths / scheme.reach
    for_growth *= min(1, MOST_FOR_GROWTH / (for_growth.sum() + 1e-300))
    pieces = np.maximum(errors ** (1 / scheme.degree), for_growth)
    # An estimate passes through zero here and there, and features move, so an interval heeds its neighbours.
    for side in (before, after):
        pieces = np.maximum(pieces, 0.7 * pieces[side] * np.minimum(lengths / lengths[side], 1))
    pieces = np.maximum(pieces, np.maximum(0.3, FEWEST * lengths / lengths.sum()))
    pieces *= min(1, MOST / pieces.sum())
    marks, times = np.append(0, np.cumsum(pieces)), np.append(0, np.cumsum(lengths))
    fixed = np.append(0, np.interp(stops, times, marks))
    counts = np.append(0, np.cumsum(np.diff(fixed).astype(int) + 1))
    points = np.interp(np.interp(np.arange(counts[-1] + 1), counts, fixed), marks, times)
    points[counts[1:]] = stops
    return np.diff(points)


def node_times(scheme: Scheme, lengths: np.ndarray) -> np.ndarray:
    return (np.cumsum(lengths) - lengths)[:, None] + lengths[:, None] * scheme.places[1:]


def values_at(scheme: Scheme, closed: np.ndarray, lengths: np.ndarray, times: np.ndarray) -> np.ndarray:
    starts = np.cumsum(lengths) - lengths
    j = np.maximum(np.searchsorted(starts, times) - 1, 0)
    return (scheme.basis((times - starts[j]) / lengths[j])[..., None, :] @ closed[j])[..., 0, :]


def extremes(samples: np.ndarray) -> np.ndarray:
    """Each state's minimum and maximum, from even samples (interval, sample, state) and a parabola through three."""
    _, count, n = samples.shape
    by_state = np.ascontiguousarray(samples.reshape(-1, n).T)
    best, states = np.array([by_state.argmin(axis=1), by_state.argmax(axis=1)]), np.arange(n)
    centre = best + (best % count == 0) - (best % count == count - 1)  # so that all three lie in one interval
    left, middle, right = by_state[states, centre + np.array([-1, 0, 1])[:, None, None]]
    slope, bend = (right - left) / 2, left - 2 * middle + right
    near = abs(slope) < np.array([[2], [-2]]) * bend
    return np.where(near, middle - slope * (slope / np.where(near, 2 * bend, 1)), by_state[states, best])
