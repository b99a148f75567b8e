"""A tile laid out for the equilibrium kernels."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from sweep.solvers.points import Points

SEARCHES_IN_A_ROW = 64
LONGEST_SPACING = 16


def spacing_for(points: Points) -> int:
    return min(max(points.row // SEARCHES_IN_A_ROW, 1), LONGEST_SPACING)


@lru_cache(maxsize=8)
def _snake(count: int, row: int, width: int) -> tuple[np.ndarray, np.ndarray]:
    order = np.arange(count)
    if count % row == 0:
        rows = order.reshape(-1, row)
        rows[1::2] = rows[1::2, ::-1]
    links = -(-count // width)
    point = np.pad(order, (0, links * width - count), mode="edge").reshape(width, links).T.copy()
    lane, link = np.divmod(order, links)  # reversing rows is its own inverse
    return point, link * width + lane


@dataclass(frozen=True)
class Chains:
    """Each lane walks through neighbouring points, one link at a time."""

    base: np.ndarray
    varied: np.ndarray
    values: np.ndarray  # (varied, link, lane)
    point: np.ndarray  # at each (link, lane)
    place: np.ndarray  # of each point, in the flattened (link, lane)
    spacing: int  # links between global searches

    @classmethod
    def through(cls, points: Points, width: int) -> "Chains":
        point, place = _snake(points.count, points.row, width)
        spacing = spacing_for(points)
        return cls(
            points.base, np.array(points.varied, dtype=np.int64), points.values.take(point, 1), point, place, spacing
        )

    @classmethod
    def abreast(cls, points: Points, width: int) -> "Chains":
        """Every lane takes every point, each with its own seeds."""
        point = np.repeat(np.arange(points.count)[:, None], width, axis=1)
        varied = np.array(points.varied, dtype=np.int64)
        return cls(points.base, varied, points.values.take(point, 1), point, point[:, 0] * width, 1)

    @property
    def arguments(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        return self.base, self.varied, self.values

    def in_order(self, rows: np.ndarray) -> np.ndarray:
        """From (row, link, lane) to (row, point)."""
        out = np.empty((len(rows), len(self.place)))
        for source, target in zip(rows, out, strict=True):
            source.take(self.place, out=target, mode="wrap")  # which spares the bounds check and a buffer
        return out

    def inputs(self) -> list[np.ndarray]:
        return Points(self.base, tuple(self.varied), self.values).inputs()
