"""A tile laid out for the equilibrium kernels."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from sweep.solvers.points import Points

# A global search costs a hundred times what carrying a root does, so on a fine grid it runs at intervals.
SEARCHES_IN_A_ROW = 64  # at least
LONGEST_SPACING = 16  # points


def spacing_for(points: Points) -> int:
    return min(max(points.row // SEARCHES_IN_A_ROW, 1), LONGEST_SPACING)


@lru_cache(maxsize=8)
def _snake(count: int, row: int, width: int) -> tuple[np.ndarray, np.ndarray]:
    """`point` and `place`, for a path that goes along every second row backwards and is cut up among the lanes."""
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
    alike: bool = False  # all lanes hold the same points
    tile: Points | None = None  # the points in their own order, if they are a part of a grid

    @classmethod
    def through(cls, points: Points, width: int) -> "Chains":
        point, place = _snake(points.count, points.row, width)
        varied, tile = np.array(points.varied, dtype=np.int64), points if points.row > 1 else None
        return cls(points.base, varied, points.values.take(point, 1), point, place, spacing_for(points), tile=tile)

    @classmethod
    def abreast(cls, points: Points, width: int) -> "Chains":
        """Every lane takes every point, each with its own seeds."""
        point = np.repeat(np.arange(points.count)[:, None], width, axis=1)
        varied = np.array(points.varied, dtype=np.int64)
        return cls(points.base, varied, points.values.take(point, 1), point, point[:, 0] * width, 1, alike=True)

    @property
    def arguments(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        return self.base, self.varied, self.values

    @property
    def links(self) -> int:
        return len(self.point)

    def flat(self) -> Points:
        """One point for each place in the flattened (link, lane)."""
        return Points(self.base, tuple(self.varied), self.values.reshape(len(self.varied), self.point.size))

    def inputs(self) -> list[np.ndarray]:
        """Each input, as a number or as (link, lane)."""
        return Points(self.base, tuple(self.varied), self.values).inputs()

    def in_slots(self, places: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Rows that belong to these places, as (slot, link, column, lane) filled up with NaN; and each link's slots."""
        order = np.argsort(places, kind="stable")
        places, rows = places[order], rows[order]
        slots = np.arange(len(places)) - np.searchsorted(places, places)
        links, lanes = np.divmod(places, self.point.shape[1])
        table = np.full((slots.max(initial=0) + 1, self.links, rows.shape[1], self.point.shape[1]), np.nan)
        table[slots, links, :, lanes] = rows
        used = np.zeros(self.links, dtype=np.int64)
        np.maximum.at(used, links, slots + 1)
        return table, used
