"""A whole branch or curve of equilibria, and the points between its steps."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from sweep.bifurcation.crossings import root
from sweep.bifurcation.equations import SAME_POINT, Equations
from sweep.bifurcation.equilibrium_system import follow_one_way
from sweep_kernels.continuation import codes

ACCURACY = 1e-12  # relative, of a point on a path
# The following are relative distances.
ON_BOUND, NEAR_POLE = 1e-9, 1e-3  # from the end of a range; and the same for a curve that runs into a pole there
OUTSIDE = 1e-8  # beyond a bound by more than a point's error
_OUTRANKED = ("domain", "bogdanov_takens")  # where a range ends too, that is the plainer reason


class Path:
    """Points and tangents, which may reach one step past a bound. A place on it is a length `s` from its start."""

    def __init__(self, equations: Equations, points: np.ndarray, tangents: np.ndarray, ends: tuple[str, str]) -> None:
        self.equations, self.field, self.ends = equations, equations.field, ends
        self.points, self.tangents = points, tangents
        self.s = np.r_[0, np.cumsum(self.field.distance(points[:-1], points[1:]))]

    def at(self, s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The points and tangents at places s."""
        return self.probe(s)[:2]

    def probe(self, s: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The points and tangents at places s, and which are good to ACCURACY. The others are only interpolated.

        Newton's method fails at a branch point. So it is used a little to each side, and the cubic through those two
        solutions gives the point between them.
        """
        k = np.clip(np.searchsorted(self.s, s) - 1, 0, len(self.s) - 2)
        theta = ((s - self.s[k]) / (self.s[k + 1] - self.s[k]))[:, None]
        a, b = self.points[k], self.points[k + 1]
        weights = np.zeros_like(a)
        weights[:, : self.field.size] = self.field.scale(a) ** -2
        offsets = np.array([-1 / 64, 1 / 64, 0])[:, None, None]
        guesses, slopes = _cubic(a, self.tangents[k], b, self.tangents[k + 1], weights, theta + offsets)
        solved = self.equations.correct(guesses[:2].reshape(-1, a.shape[1]), np.vstack([b - a, b - a]))
        (left, right), (into, out_of) = (each.reshape(2, *a.shape) for each in solved)
        points, tangents = _cubic(left, into, right, out_of, weights, 0.5)
        good = ((points - guesses[2]) ** 2 * weights).sum(axis=1) < 1e-4 * ((b - a) ** 2 * weights).sum(axis=1)
        good &= ((into - out_of) ** 2 * weights).sum(axis=1) < 1e-3
        points, tangents = np.where(good[:, None], points, guesses[2]), np.where(good[:, None], tangents, slopes[2])
        return points, tangents / np.sqrt((tangents**2 * weights).sum(axis=1, keepdims=True)), good

    def where(self, index: int, value: float, ends: np.ndarray, gaps: np.ndarray) -> np.ndarray:
        """The point, as one row, at which an unknown has a value that it misses by `gaps` at two places."""
        return self.at(np.array([root(lambda s: self.at(s)[0][:, index] - value, ends, gaps, 1e-10)]))[0]

    def precision(self, s: float, uncertainty: float) -> float:
        """The error in the parameters at a place on the path that is known to within `uncertainty`."""
        (u,), (tangent,) = self.at(np.array([s]))
        parameters = slice(self.field.n, self.field.size)
        scales = np.maximum(abs(u[parameters]), self.field.floor[parameters])
        return float((abs(tangent[parameters]) * uncertainty + ACCURACY * scales).max())

    def step_at(self, s: float) -> float:
        """The length of the step in which s lies."""
        k = min(max(int(np.searchsorted(self.s, s)), 1), len(self.s) - 1)
        return float(self.s[k] - self.s[k - 1])

    @cached_property
    def span(self) -> tuple[float, float]:
        """The places at which the path meets the bounds, or else ends."""
        return self._meet_bound(1, 0), self._meet_bound(-2, -1)

    def _meet_bound(self, inner: int, outer: int) -> float:
        bounds = self.equations.bounds
        ends, values = self.s[[inner, outer]], bounds(self.points[[inner, outer]]).min(axis=1)
        if values[1] >= 0 or values[0] <= 0:
            return float(ends[int(values[1] >= 0)])
        crossed = bounds(self.points[outer]) < 0
        values = bounds(self.points[[inner, outer]])[:, crossed].min(axis=1)
        return root(lambda s: bounds(self.at(s)[0])[:, crossed].min(axis=1), ends, values)

    def inside(self, point: np.ndarray) -> bool:
        return bool(self.equations.bounds(point).min() > -OUTSIDE)

    def outline(self, extra: Sequence[float]) -> tuple[np.ndarray, np.ndarray]:
        """The points within the bounds, with those at the places `extra` added, and a mask of the added ones."""
        first, last = self.span
        added = np.clip([first, last, *extra], first, last)
        kept = (self.s > first) & (self.s < last) & (abs(self.s[:, None] - added).min(axis=1) > 1e-9)
        needed = np.r_[
            [not (abs(added[2:] - end) < SAME_POINT).any() for end in (first, last)], np.ones(len(extra), bool)
        ]
        between = self.at(added)[0]
        between[abs(between) < 1e-15 * self.equations.limits[codes.FLOOR]] = 0
        field, parameters = self.field, between[:, self.field.n : self.field.size]
        for end in (field.low, field.high):
            parameters[:] = np.where(abs(parameters - end) < 2e-11 * (field.high - field.low), end, parameters)
        order = np.argsort(np.r_[self.s[kept], added[needed]], kind="stable")
        marked = np.r_[np.zeros(kept.sum() + needed[:2].sum(), bool), np.ones(len(extra), bool)]
        return np.vstack([self.points[kept], between[needed]])[order], marked[order]

    def holds(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Which of these solutions lie on the path, and the path's own points there (with any further unknowns)."""
        size, held, own = self.field.size, np.zeros(len(points), bool), np.zeros((len(points), self.points.shape[1]))
        starts, lengths = self.points[:-1, :size], np.diff(self.s)
        low, high = self.points[:, :size].min(axis=0), self.points[:, :size].max(axis=0)
        margin = 0.01 * self.field.scale(points)
        close = np.flatnonzero(((points[:, :size] > low - margin) & (points[:, :size] < high + margin)).all(axis=1))
        scales = self.field.scale(starts)
        chords = np.diff(self.points[:, :size], axis=0) / scales
        for part in np.array_split(close, 1 + len(close) * starts.size // 2_000_000) if len(close) else ():
            offsets = (points[part, None, :size] - starts) / scales
            along = np.einsum("pki,ki->pk", offsets, chords) / lengths**2
            theta = np.clip(along, 0, 1)
            gaps = np.einsum("pki,pki->pk", offsets, offsets) - (2 * along - theta) * theta * lengths**2
            # Near a branch point or a self-crossing, the closest chord may belong to the wrong sheet.
            which, k = np.nonzero(
                (gaps < (0.05 * lengths + SAME_POINT) ** 2) & (abs(along - theta) < 0.05 + SAME_POINT / lengths)
            )
            if len(which):
                there = self.at(self.s[k] + along[which, k] * lengths[k])[0]
                same = self.field.distance(there, points[part[which]]) < SAME_POINT + 1e-4 * lengths[k]
                held[part[which[same]]], own[part[which[same]]] = True, there[same]
        return held, own


def follow(equations: Equations, point: np.ndarray, tangent: np.ndarray) -> Path:
    """The whole path through a solution."""
    ahead, forward, end = follow_one_way(equations, point, tangent)
    if end == "closed":
        return Path(equations, ahead, forward, (end, end))
    behind, backward, start = follow_one_way(equations, point, -tangent)
    path = Path(equations, np.vstack([behind[:0:-1], ahead]), np.vstack([-backward[:0:-1], forward]), (start, end))
    if {*path.ends} & {*_OUTRANKED} and len(path.s) > 1:
        tips = path.at(np.array(path.span))[0]
        # A Hopf curve that runs into a pole on the edge of the box loses its frequency a little short of it.
        at_pole = np.equal(path.ends, "bogdanov_takens") & equations.field.at_pole(tips, 1e-2)
        gaps = equations.field.from_ends(tips).min(axis=(1, 2))
        at_range = gaps < np.where(at_pole, NEAR_POLE, ON_BOUND)
        start, end = ("range" if at and why in _OUTRANKED else why for at, why in zip(at_range, path.ends, strict=True))
        path.ends = start, end
    return path


def _cubic(
    a: np.ndarray, ta: np.ndarray, b: np.ndarray, tb: np.ndarray, weights: np.ndarray, theta: np.ndarray | float
) -> tuple[np.ndarray, np.ndarray]:
    """Hermite's cubic and its slope, as a graph over the chord from a to b. Across a kink it is the chord itself."""
    chord = b - a
    square = (chord**2 * weights).sum(axis=-1, keepdims=True)
    bends = []
    for tangent in (ta, tb):
        along = (tangent * chord * weights).sum(axis=-1, keepdims=True)
        smooth = along**2 > 0.9 * square * (tangent**2 * weights).sum(axis=-1, keepdims=True)
        bends.append(np.where(smooth, tangent * square / along - chord, 0))
    rest = 1 - theta
    point = a + theta * chord + theta * rest * (rest * bends[0] - theta * bends[1])
    return point, chord + rest * (1 - 3 * theta) * bends[0] - theta * (2 - 3 * theta) * bends[1]
