"""A scan as a tidy table, read in pieces: a row for each point, and a column for each quantity and state."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from sweep.errors import InputError, near_miss
from sweep.measures.measure import STATUS, Output
from sweep.measures.registry import declared
from sweep.model.spelling import spellings
from sweep.scanning.regimes import name_regimes
from sweep.store.reader import ScanFile, pieces
from sweep.tables import Columns, joined
from sweep_kernels.status import OK

_CELLS = 400_000  # in one piece; as Python objects on their way to a CSV, about 40 MB
_ROW_DIMENSIONS = ("outcome", "time", "peak")  # each entry along these is a row; along any other, a column
_ON_REQUEST = ("time", "peak")  # these would repeat every other column many times over


@dataclass(frozen=True)
class _Column:
    heading: str
    output: Output
    components: dict[str, int]  # its place along each dimension that gives columns


def scan_table(scan: ScanFile, quantity: str | None, *, all_ok: bool) -> Iterator[Columns]:
    """`quantity` is as in pictures ("y", "maximum", "maximum:y"), or several with commas between.

    Unless the points are `all_ok`, counts become floats, which can be missing.
    """
    columns = _choose_columns(scan, quantity)
    along = list(dict.fromkeys(d for column in columns for d in column.output.dimensions if d in _ROW_DIMENSIONS))
    repeats = math.prod(len(scan.coordinates[name]) for name in along)
    for index in pieces(scan.shape, _CELLS // (repeats * (len(columns) + len(scan.plan.design.columns) + 2))):
        yield _piece(scan, (*index, *[slice(None)] * (len(scan.shape) - len(index))), columns, along, all_ok)


def _all_columns(scan: ScanFile) -> Iterator[_Column]:
    main = declared(scan.settings.measure).roles.states
    taken = {*scan.names.varied.values(), *scan.names.outputs.values()}
    for output in sorted(scan.outputs, key=lambda output: output.name == STATUS.name):
        across = [name for name in output.dimensions if name not in _ROW_DIMENSIONS]
        for place in np.ndindex(*(len(scan.coordinates[name]) for name in across)):
            components = dict(zip(across, place, strict=True))
            parts = _parts(scan, components)
            bare = output.name == main and len(parts) == 1 and parts[0] not in taken
            yield _Column(":".join(parts if bare else [scan.names.outputs[output.name], *parts]), output, components)


def _parts(scan: ScanFile, components: dict[str, int]) -> list[str]:
    labels = [scan.coordinates[name][place] for name, place in components.items()]
    return [label if isinstance(label, str) else f"{label:.10g}" for label in labels]


def _choose_columns(scan: ScanFile, quantity: str | None) -> list[_Column]:
    columns = list(_all_columns(scan))
    if quantity is None:
        return [column for column in columns if not set(column.output.dimensions) & set(_ON_REQUEST)]
    main, stored = declared(scan.settings.measure).roles.states, scan.names.outputs
    chosen: dict[str, _Column] = {}
    for text in [*quantity.split(","), stored[STATUS.name]]:
        name, *parts = (part.strip() for part in text.split(":"))
        known = [*stored.values(), *(scan.model.states if main in stored else ())]
        if len(found := spellings(name, list(dict.fromkeys(known)))) != 1:
            raise InputError(f"'{scan.path}' has no quantity '{name}'.{near_miss(name, known)}")
        name, parts = (found[0], parts) if found[0] in stored.values() else (stored[str(main)], [found[0], *parts])
        matching = [column for column in columns if stored[column.output.name] == name]
        for part in parts:
            offered = dict.fromkeys(each for column in matching for each in _parts(scan, column.components))
            matching = [column for column in matching if part in _parts(scan, column.components)]
            if not matching:
                raise InputError(f"'{name}' has no component '{part}'.{near_miss(part, offered)}")
        chosen |= {column.heading: column for column in matching}
    return list(chosen.values())


def _piece(scan: ScanFile, index: tuple[Any, ...], columns: list[_Column], along: list[str], all_ok: bool) -> Columns:
    blocks: dict[str, np.ndarray] = {}

    def read(name: str, *components: Any) -> np.ndarray:
        """(point, *dimensions)"""
        if name not in blocks:
            block, own = scan.read(name, index), len(scan.output(name).dimensions)
            blocks[name] = block.reshape(-1, *block.shape[block.ndim - own :])
        return blocks[name][:, *components]

    ok = read(STATUS.name) == OK
    places = dict(
        zip(["point", *along], np.indices((len(ok), *(len(scan.coordinates[d]) for d in along))), strict=True)
    )
    used = np.ones(places["point"].shape, bool)
    if "outcome" in along and "share" in scan.names.outputs:  # a point that failed keeps one row
        used = (read("share")[places["point"], places["outcome"]] > 0) | (places["outcome"] == 0)
    places = {name: values[used] for name, values in places.items()}
    point = places["point"]

    table = [{name: values[point] for name, values in _inputs(scan, index).items()}]
    table += [{name: np.array(scan.coordinates[name])[places[name]]} for name in along]
    for column in columns:
        output = column.output
        values = read(output.name)[point, *((places | column.components)[name] for name in output.dimensions)]
        known = ok[point] | (output.name == STATUS.name)
        if output.flags:
            values = np.array([*output.flags, None], object)[np.where(known, values.astype(int), -1)]
        elif values.dtype.kind != "f" and not all_ok:
            values = np.where(known, values, np.nan)
        table.append({column.heading: values})
        if output.name == declared(scan.settings.measure).roles.regime:
            regimes = name_regimes(scan, read)
            table.append({"regime_name": np.array([*regimes.names, None], object)[regimes.codes[point]]})
    return joined(*table)


def _inputs(scan: ScanFile, index: tuple[Any, ...]) -> dict[str, np.ndarray]:
    """The varied values at each point of a piece, under their names in the file."""
    design, names = scan.plan.design.columns, scan.names.varied
    if scan.samples:
        return {names[name]: values[index] for name, values in design.items()}
    grid = np.meshgrid(*(values[part] for values, part in zip(design.values(), index, strict=True)), indexing="ij")
    return {names[name]: values.ravel() for name, values in zip(design, grid, strict=True)}
