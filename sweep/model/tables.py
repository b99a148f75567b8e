"""Functions given by their values at knots: rainfall by the day, or a measured response.

Between two knots a table is a polynomial whose coefficients are looked up. The piece is found by `floor` or by
comparisons, so the integrator sees each knot as it sees any other switch.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sweep.errors import InputError
from sweep.model.limits import MAX_TABLE_ROWS
from sweep_kernels.symbolic.columns import store_column
from sweep_kernels.symbolic.expression import ZERO, Expr, apply, substitute, where

INTERPOLATIONS = ("linear", "step", "spline")
_EVEN = 1e-13  # of the knots' size: what rounding leaves of an even spacing

_tables: dict[float, "Table"] = {}  # by the key of the column of values, for finding tables in graphs


@dataclass(frozen=True, eq=False)
class Table:
    """Outside its knots it keeps the end values, or, if `extended`, follows the line through the last two."""

    name: str
    knots: np.ndarray
    values: np.ndarray
    interpolation: str = "linear"
    extended: bool = False

    def __post_init__(self) -> None:
        if not 2 <= len(self.knots) <= MAX_TABLE_ROWS:
            raise InputError(f"A table has from 2 to {MAX_TABLE_ROWS:,} rows, and {self.name} has {len(self.knots):,}.")
        if not (np.isfinite(self.knots).all() and np.isfinite(self.values).all()):
            raise InputError(f"The table {self.name} must hold finite numbers.")
        for place in np.flatnonzero(np.diff(self.knots) <= 0):
            earlier, later = self.knots[place : place + 2]
            raise InputError(f"The times of the table {self.name} must rise, but {later:g} follows {earlier:g}.")
        if self.interpolation == "spline" and not self._is_even:
            raise InputError(f"A spline needs evenly spaced times, which the table {self.name} does not have.")

    def at(self, argument: Expr) -> Expr:
        piece = self._piece(argument)
        origin, value, *higher = (apply("lookup", key, piece) for key in self._keys)
        offset, slope = argument - origin, ZERO
        for coefficient in higher[::-1]:
            slope = coefficient + offset * slope
        return value + offset * slope

    @property
    def _is_even(self) -> bool:
        even = np.linspace(self.knots[0], self.knots[-1], len(self.knots))
        return bool(abs(self.knots - even).max() <= _EVEN * abs(self.knots).max())

    def _piece(self, argument: Expr) -> Expr:
        """How many knots are at or below the argument."""
        count = len(self.knots)
        if self._is_even:
            spacing = (self.knots[-1] - self.knots[0]) / (count - 1)
            return _clamped_floor((argument - self.knots[0]) / spacing, -1, count - 1) + 1
        piece = ZERO
        for bit in reversed(range(count.bit_length())):  # bisection
            further = apply("min", piece + 2**bit, count)
            piece = where(apply("le", apply("lookup", self._keys[0], further), argument), further, piece)
        return piece

    @cached_property
    def _keys(self) -> list[float]:
        """The columns of each piece's origin and coefficients. The first piece lies before the first knot."""
        x, y = self.knots, self.values
        chords = np.diff(y) / np.diff(x)
        inner = [chords * (self.interpolation != "step")]
        if self.interpolation == "spline":
            inner = _cubics(y, x[1] - x[0], chords)
        before, after = (chords[0], chords[-1]) if self.extended else (0, 0)
        columns = [np.r_[x[0], x], np.r_[y[0], y], np.r_[before, inner[0], after]]
        columns += [np.r_[0, each, 0] for each in inner[1:]]
        owner = f"{self.name} {self.interpolation} {self.extended}".encode() + x.tobytes()
        keys = [store_column(each, owner) for each in columns]
        _tables[keys[1]] = self
        return keys


def _cubics(y: np.ndarray, spacing: float, chords: np.ndarray) -> list[np.ndarray]:
    """XPPAUT's spline: the cubic through the four nearest points, and a line in the first and last interval."""
    second, third = np.zeros((2, len(chords)))
    second[1:-1] = np.diff(y, 2)[:-1] / (2 * spacing**2)
    third[1:-1] = np.diff(y, 3) / (6 * spacing**3)
    return [chords - spacing * (second + spacing * third), second, third]


def _clamped_floor(position: Expr, low: int, high: int) -> Expr:
    # Clamped first, so that nothing switches beyond the ends; and mid-way between whole numbers, where it cannot.
    return apply("floor", apply("min", apply("max", position, low + 0.5), high + 0.5))


def sampled_formula(formula: Expr, argument: Expr, count: int, low: float, high: float) -> Expr:
    """The broken line through a formula's values at `count` even knots, extended beyond its ends.

    The values are worked out where they are needed, so they follow the formula's parameters.
    """
    spacing = (high - low) / (count - 1)
    knot = low + spacing * _clamped_floor((argument - low) / spacing, 0, count - 2)
    left, right = (substitute([formula], {argument: each})[0] for each in (knot, knot + spacing))
    return left + (right - left) * ((argument - knot) / spacing)


def table_call(graph: Expr) -> tuple[Table, Expr] | None:
    """The table and its argument, if the graph is `table.at(argument)`."""
    if graph.op != "add" or graph.args[0].op != "lookup" or graph.args[1].op != "mul":
        return None
    table, offset = _tables.get(graph.args[0].args[0].value), graph.args[1].args[0]
    return (table, offset.args[0]) if table and offset.op == "sub" else None
