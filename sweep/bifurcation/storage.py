"""A diagram as an HDF5 file: the table of points at the root, and a group for each line and region."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from sweep.bifurcation.results import Bifurcations, Branch, Curve, CycleBranch, Orbit, Region, SpecialPoint
from sweep.bifurcation.tables import DATASETS, NAMED_BY, Table, coordinates, point_table, record_table
from sweep.files import PathLike, replacing
from sweep.store.format import create_file, describe, open_file, read_header, write_coordinate, write_header

KIND = "bifurcations"
_PARTS = {"branches": Branch, "curves": Curve, "cycles": CycleBranch, "regions": Region}


def write_diagram(result: Bifurcations, path: Path) -> None:
    with replacing(path) as draft, create_file(draft) as file:
        write_header(file, KIND, result.model, result.fixed, {"ranges": result.ranges, "domain": result.domain})
        file.attrs["warnings"] = json.dumps(result.warnings)
        _write_table(file, result, point_table(result.points, result.model, list(result.ranges)))
        for part in _PARTS:
            _write_records(file.create_group(part), result, getattr(result, part))


def _write_records(parent: h5py.Group, result: Bifurcations, records: Sequence[Any]) -> None:
    """One group for each record, numbered from 1."""
    for number, record in enumerate(records, 1):
        group = parent.create_group(str(number))
        table, attributes = record_table(record)
        _write_table(group, result, table)
        if "orbits" in attributes:
            _write_records(group.create_group("orbits"), result, attributes.pop("orbits"))
        group.attrs["about"] = json.dumps(attributes)


def _write_table(group: h5py.Group, result: Bifurcations, table: Table) -> None:
    for name, values in coordinates(table, result.model, list(result.ranges)).items():
        write_coordinate(group, name, values)
    for name, (dimensions, data) in table.items():
        stored = data.astype(h5py.string_dtype()) if data.dtype.kind == "U" else data
        describe(group.create_dataset(name, data=stored), dimensions)


def read_diagram(path: PathLike) -> Bifurcations:
    with open_file(path, KIND) as file:
        model, fixed, settings = read_header(file)
        inputs = [fixed.get(name, default) for name, default in zip(model.input_names, model.defaults, strict=True)]
        model = model.holding(inputs, [model.input_names.index(name) for name in settings["ranges"]])
        names = {"parameter": list(settings["ranges"]), "state": list(model.states)}
        columns = _read_columns(file, SpecialPoint)
        points = [_point({name: data[k] for name, data in columns.items()}, names) for k in range(len(columns["type"]))]
        parts: dict[str, Any] = {part: _read_records(file.get(part, {}), kind, names) for part, kind in _PARTS.items()}
        ranges = {name: (low, high) for name, (low, high) in settings["ranges"].items()}
        warnings = tuple(json.loads(file.attrs["warnings"]))
    return Bifurcations(model, ranges, fixed, settings["domain"], tuple(points), warnings=warnings, **parts)


def _point(row: Mapping[str, np.ndarray], names: Mapping[str, list[str]]) -> SpecialPoint:
    arguments = _keyed({name: data for name, data in row.items() if _given(data)}, names)
    if "saddles" in arguments:
        saddles = [saddle.tolist() for saddle in arguments["saddles"] if _given(saddle)]
        arguments["saddles"] = tuple(dict(zip(names["state"], saddle, strict=True)) for saddle in saddles)
    if "subharmonic" in arguments:
        arguments["subharmonic"] = int(arguments["subharmonic"])
    return SpecialPoint(**arguments)


def _read_records(parent: h5py.Group, kind: type, names: Mapping[str, list[str]]) -> tuple[Any, ...]:
    records = []
    for number in range(1, len(parent) + 1):
        group = parent[str(number)]
        about = json.loads(group.attrs["about"])
        about = {name: tuple(value) if isinstance(value, list) else value for name, value in about.items()}
        if "orbits" in group:
            about["orbits"] = _read_records(group["orbits"], Orbit, names)
        records.append(kind(**_keyed(_read_columns(group, kind), names), **about))
    return tuple(records)


def _read_columns(group: h5py.Group, kind: type) -> dict[str, np.ndarray]:
    columns = {}
    for name in (each.name for each in fields(kind)):
        if isinstance(dataset := group.get(DATASETS.get(name, name)), h5py.Dataset):
            data = dataset.asstr()[...].astype(str) if dataset.dtype.kind == "O" else dataset[...]
            columns[name] = data.astype(bool) if name == "stable" else data
            if name in ("eigenvalues", "multipliers"):
                columns[name] = data.view(complex)[..., 0]
    return columns


def _given(value: np.ndarray) -> bool:
    return bool(value != "" if value.dtype.kind == "U" else not np.isnan(value).all())


def _keyed(columns: Mapping[str, np.ndarray], names: Mapping[str, list[str]]) -> dict[str, Any]:
    """Arguments for a record: plain numbers, and a mapping where the last axis has names."""
    arguments: dict[str, Any] = {}
    for name, data in columns.items():
        if name in NAMED_BY:
            columns_by_name = data.tolist() if data.ndim == 1 else np.moveaxis(data, -1, 0)
            arguments[name] = dict(zip(names[NAMED_BY[name]], columns_by_name, strict=True))
        else:
            arguments[name] = data if data.ndim else data.item()
    return arguments
