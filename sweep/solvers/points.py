"""The points at which a solver is run."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Points:
    """A tile: input vectors that equal `base`, except that input `varied[k]` takes the values `values[k]`.

    The points come in rows of `row` neighbours along the grid's last axis. Scattered samples have rows of one.
    """

    base: np.ndarray  # (inputs,)
    varied: tuple[int, ...]
    values: np.ndarray  # (len(varied), count)
    row: int = 1
    grid_size: int = 0  # the points of the whole grid that the tile is part of, if it is

    @property
    def count(self) -> int:
        return self.values.shape[1]

    def inputs(self) -> list[np.ndarray]:
        """Each input, as a number or as an array over the points."""
        columns = list(self.base)
        for index, values in zip(self.varied, self.values, strict=True):
            columns[index] = values
        return columns

    def chosen(self, which: np.ndarray) -> "Points":
        return Points(self.base, self.varied, self.values[:, which])

    @classmethod
    def single(cls, inputs: np.ndarray) -> "Points":
        return cls(inputs, (), np.empty((0, 1)))
