"""A diagram as an HDF5 file: the table of points at the root, and a group for each branch, curve and cycle branch."""

import json
from collections.abc import Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from sweep.bifurcation.results import Bifurcations, Branch, Curve, CycleBranch, SpecialPoint
from sweep.bifurcation.tables import DATASETS, NAMED_BY, Table, coordinates, line_table, point_table
from sweep.files import PathLike, replacing
from sweep.store.format import create_file, describe, open_file, read_header, write_coordinate, write_header

KIND = "bifurcations"
_LINES = {"branches": Branch, "curves": Curve, "cycles": CycleBranch}


def write_diagram(result: Bifurcations, path: Path) -> None:
    with replacing(path) as draft, create_file(draft) as file:
        write_header(file, KIND, result.model, result.fixed, {"ranges": result.ranges, "domain": result.domain})
        file.attrs["warnings"] = json.dumps(result.warnings)
        _write_table(file, result, point_table(result))
        for part in _LINES:
            parent = file.create_group(part)
            for number, line in enumerate(getattr(result, part), 1):
                group = parent.create_group(str(number))
                table, attributes = line_table(line)
                _write_table(group, result, table)
                group.attrs["about"] = json.dumps(attributes)


def _write_table(group: h5py.Group, result: Bifurcations, table: Table) -> None:
    for name, values in coordinates(result, table).items():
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
        points = [
            SpecialPoint(**_keyed({name: data[k] for name, data in columns.items() if _given(data[k])}, names))
            for k in range(len(columns["type"]))
        ]
        lines: dict[str, Any] = {}
        for part, kind in _LINES.items():
            lines[part] = ()
            for number in range(1, len(file[part]) + 1):
                group = file[part][str(number)]
                about = json.loads(group.attrs["about"])
                about["ends"] = tuple(about["ends"])
                lines[part] += (kind(**_keyed(_read_columns(group, kind), names), **about),)
        ranges = {name: (low, high) for name, (low, high) in settings["ranges"].items()}
        warnings = tuple(json.loads(file.attrs["warnings"]))
    return Bifurcations(model, ranges, fixed, settings["domain"], tuple(points), warnings=warnings, **lines)


def _read_columns(group: h5py.Group, kind: type) -> dict[str, np.ndarray]:
    columns = {}
    for name in (each.name for each in fields(kind)):
        if (dataset := group.get(DATASETS.get(name, name))) is not None:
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
            arguments[name] = dict(zip(names[NAMED_BY[name]], data.tolist() if data.ndim == 1 else data.T, strict=True))
        else:
            arguments[name] = data if data.ndim else data.item()
    return arguments
