"""A diagram's records as arrays with named dimensions, for HDF5 and xarray."""

from __future__ import annotations

from dataclasses import fields
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from sweep.bifurcation.results import Bifurcations

Table = dict[str, tuple[tuple[str, ...], np.ndarray]]

NAMED_BY = {"parameters": "parameter", "state": "state", "minimum": "state", "maximum": "state"}
DATASETS = {"state": "states"}  # since "state" is the coordinate
_WORDS = ("type", "kind", "criticality")
_NUMBERS = ("frequency", "transversality", "lyapunov_coefficient", "period")


def _pairs(values: np.ndarray) -> np.ndarray:
    return np.stack([values.real, values.imag], axis=-1)


def point_table(result: Bifurcations) -> Table:
    """One row for each special point, with NaN or "" where a column does not apply."""
    sizes = {"parameter": len(result.ranges), "state": len(result.model.states)}

    def column(name: str, shape: tuple[int, ...], blank: Any) -> np.ndarray:
        given = [getattr(point, name) for point in result.points]
        rows = [list(each.values()) if isinstance(each, dict) else each for each in given]
        filled = [np.full(shape, blank) if row is None else row for row in rows]
        return np.array(filled, dtype=type(blank)).reshape(len(rows), *shape)

    table: Table = {name: (("point",), column(name, (), "")) for name in _WORDS}
    table |= {name: (("point",), column(name, (), np.nan)) for name in _NUMBERS}
    for name, axis in NAMED_BY.items():
        table[DATASETS.get(name, name)] = (("point", axis), column(name, (sizes[axis],), np.nan))
    for name in ("eigenvalues", "multipliers"):
        values = column(name, (result.model.reduced.n,), complex(np.nan, np.nan))
        table[name] = (("point", "mode", "part"), _pairs(values))
    return table


def line_table(line: Any) -> tuple[Table, dict[str, Any]]:
    """A branch's or curve's arrays, one row for each step, and its other fields."""
    table: Table = {}
    others = {}
    for name, value in ((each.name, getattr(line, each.name)) for each in fields(line)):
        if name in NAMED_BY:
            table[DATASETS.get(name, name)] = (("step", NAMED_BY[name]), np.column_stack(list(value.values())))
        elif name == "multipliers":
            table[name] = (("step", "mode", "part"), _pairs(value))
        elif isinstance(value, np.ndarray):
            table[name] = (("step",), value.astype(np.uint8) if value.dtype == bool else value)
        elif value is not None:
            others[name] = value
    return table, others


def coordinates(result: Bifurcations, table: Table) -> dict[str, np.ndarray]:
    named = {"parameter": list(result.ranges), "state": list(result.model.states), "part": ["real", "imaginary"]}
    sizes = {name: size for names, data in table.values() for name, size in zip(names, data.shape, strict=True)}
    return {name: np.array(named[name]) if name in named else np.arange(size) for name, size in sizes.items()}
