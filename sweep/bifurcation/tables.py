"""A diagram's records as arrays with named dimensions, for HDF5 and xarray."""

from collections.abc import Sequence
from dataclasses import fields
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from sweep.model.model import Model

Table = dict[str, tuple[tuple[str, ...], np.ndarray]]

# The fields that are mappings from names, and the dimension that holds those names.
NAMED_BY = {
    "parameters": "parameter",
    "outline": "parameter",
    "state": "state",
    "minimum": "state",
    "maximum": "state",
    "orbit_state": "state",
}
DATASETS = {"state": "states"}  # since "state" is the coordinate
_WORDS = ("type", "kind", "criticality")
_NUMBERS = (
    "frequency",
    "transversality",
    "lyapunov_coefficient",
    "period",
    "precision",
    "saddle_quantity",
    "subharmonic",
)


def _pairs(values: np.ndarray) -> np.ndarray:
    return np.stack([values.real, values.imag], axis=-1)


def point_table(points: Sequence[Any], model: "Model", parameters: Sequence[str]) -> Table:
    """One row for each special point, with NaN or "" where a column does not apply."""
    sizes = {"parameter": len(parameters), "state": len(model.states)}

    def column(name: str, shape: tuple[int, ...], blank: Any) -> np.ndarray:
        given = [getattr(point, name) for point in points]
        rows = [list(each.values()) if isinstance(each, dict) else each for each in given]
        filled = [np.full(shape, blank) if row is None else row for row in rows]
        return np.array(filled, dtype=type(blank)).reshape(len(rows), *shape)

    table: Table = {name: (("point",), column(name, (), "")) for name in _WORDS}
    table |= {name: (("point",), column(name, (), np.nan)) for name in _NUMBERS}
    for name in ("parameters", "state", "minimum", "maximum"):
        axis = NAMED_BY[name]
        table[DATASETS.get(name, name)] = (("point", axis), column(name, (sizes[axis],), np.nan))
    spectra = [each for point in points for each in (point.eigenvalues, point.multipliers) if each is not None]
    modes = len(spectra[0]) if spectra else model.reduced.n
    for name in ("eigenvalues", "multipliers"):
        values = column(name, (modes,), complex(np.nan, np.nan))
        table[name] = (("point", "mode", "part"), _pairs(values))
    if most := max((len(point.saddles or ()) for point in points), default=0):
        saddles = np.full((len(points), most, sizes["state"]), np.nan)
        for row, point in zip(saddles, points, strict=True):
            for k, saddle in enumerate(point.saddles or ()):
                row[k] = list(saddle.values())
        table["saddles"] = (("point", "saddle", "state"), saddles)
    return table


def record_table(record: Any) -> tuple[Table, dict[str, Any]]:
    """The arrays of a branch, curve, region or orbit, with one row for each step along it; and its other fields."""
    table: Table = {}
    others = {}
    for name, value in ((each.name, getattr(record, each.name)) for each in fields(record)):
        if isinstance(value, dict) and any(isinstance(each, np.ndarray) for each in value.values()):
            data = np.stack(list(value.values()), axis=-1)
            table[DATASETS.get(name, name)] = ((*("step", "sample")[: data.ndim - 1], NAMED_BY[name]), data)
        elif name == "multipliers":
            table[name] = (("step", "mode", "part"), _pairs(value))
        elif isinstance(value, np.ndarray):
            table[name] = (("step", "sample")[: value.ndim], value.astype(np.uint8) if value.dtype == bool else value)
        elif value is not None:
            others[name] = value
    return table, others


def coordinates(table: Table, model: "Model", parameters: Sequence[str]) -> dict[str, np.ndarray]:
    named = {"parameter": parameters, "state": model.states, "part": ["real", "imaginary"]}
    sizes = {name: size for names, data in table.values() for name, size in zip(names, data.shape, strict=True)}
    return {name: np.array(named[name]) if name in named else np.arange(size) for name, size in sizes.items()}
