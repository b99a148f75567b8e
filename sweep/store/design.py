"""Which points a scan has, in which order, and how they are cut into tiles."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from sweep.solvers.points import Points

if TYPE_CHECKING:
    from sweep.model.values import Axis


@dataclass(frozen=True)
class Batch:
    """Points in a form small enough to send: every column of `slow` with every column of `fast`."""

    varied: tuple[int, ...]
    slow: np.ndarray  # (inputs that are constant along a row, rows)
    fast: np.ndarray  # (inputs that change along a row, points in a row)
    grid_size: int = 0

    def points(self, base: np.ndarray) -> Points:
        (split, rows), row = self.slow.shape, self.fast.shape[1]
        values = np.empty((len(self.varied), rows, row))
        values[:split] = self.slow[:, :, None]
        values[split:] = self.fast[:, None, :]
        return Points(base, self.varied, values.reshape(len(self.varied), rows * row), row, self.grid_size)


@dataclass(frozen=True)
class Grid:
    """Every combination of the axes' values, the last axis running fastest."""

    axes: tuple["Axis", ...]

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(axis.values) for axis in self.axes)

    @property
    def row(self) -> int:
        return self.shape[-1]

    @property
    def varied(self) -> tuple[int, ...]:
        return tuple(axis.index for axis in self.axes)

    @property
    def columns(self) -> Mapping[str, np.ndarray]:
        return {axis.name: axis.values for axis in self.axes}

    def batch(self, start: int, stop: int) -> Batch:
        """Consecutive points. They keep their rows if they are whole rows, or lie within one."""
        whole_rows = start % self.row == stop % self.row == 0
        if not whole_rows and start // self.row != (stop - 1) // self.row:
            return self._scattered(np.arange(start, stop))
        row_starts = np.unravel_index(np.arange(start, stop, self.row), self.shape)
        slow = np.empty((len(self.axes) - 1, len(row_starts[0])))
        for k, axis in enumerate(self.axes[:-1]):
            slow[k] = axis.values[row_starts[k]]
        first = start % self.row
        fast = self.axes[-1].values[None, first : first + stop - start]
        return Batch(self.varied, slow, fast, math.prod(self.shape))

    def _scattered(self, points: np.ndarray) -> Batch:
        places = np.unravel_index(points, self.shape)
        columns = [axis.values[place] for axis, place in zip(self.axes, places, strict=True)]
        return Batch(self.varied, np.array(columns), np.empty((0, 1)))


@dataclass(frozen=True)
class Samples:
    """Scattered points along the one dimension `sample`: a column of values for each varied input."""

    columns: Mapping[str, np.ndarray]
    varied: tuple[int, ...]
    row = 1

    @property
    def shape(self) -> tuple[int, ...]:
        return (len(next(iter(self.columns.values()))),)

    def batch(self, start: int, stop: int) -> Batch:
        return Batch(self.varied, np.array([column[start:stop] for column in self.columns.values()]), np.empty((0, 1)))


@dataclass(frozen=True)
class Tiling:
    """Runs of at most `size` consecutive points: whole rows, or near-equal parts of one row.

    A tile is then one stretch of each dataset. This rule is part of the file format.
    """

    points: int
    row: int
    size: int

    @property
    def parts(self) -> int:
        """Tiles in one block, a block being the fewest whole rows that hold whole tiles."""
        return math.ceil(self.row / self.size)

    @property
    def block(self) -> int:
        return max(self.size // self.row, 1) * self.row

    @property
    def count(self) -> int:
        return -(-self.points // self.block) * self.parts

    def starts(self, tiles: np.ndarray) -> np.ndarray:
        """The first point of each tile. Tile number `count` starts at the end."""
        block, part = np.divmod(tiles, self.parts)
        return np.minimum(block * self.block + part * self.block // self.parts, self.points)

    def span(self, tiles: range) -> tuple[int, int]:
        """The first point of these consecutive tiles, and the point after their last."""
        start, stop = self.starts(np.array([tiles.start, tiles.stop])).tolist()
        return start, stop

    def containing(self, points: np.ndarray) -> np.ndarray:
        """The tile of each point: the inverse of `starts`."""
        block, within = np.divmod(points, self.block)
        return block * self.parts + ((within + 1) * self.parts - 1) // self.block


def stretches(chosen: np.ndarray) -> list[range]:
    """The runs of consecutive places at which `chosen` is true."""
    switches = np.flatnonzero(np.diff(chosen, prepend=False, append=False))
    return [range(start, stop) for start, stop in switches.reshape(-1, 2).tolist()]
