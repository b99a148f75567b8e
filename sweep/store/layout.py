"""The layout of a scan's file (docs/file-format.md): a Plan to HDF5 and back."""

import hashlib
import json
from collections.abc import Container, Iterable, Mapping
from dataclasses import asdict, dataclass, fields
from typing import Any

import h5py
import numpy as np

from sweep.errors import InputError
from sweep.measures.measure import STATUS, Output, Settings
from sweep.model.model import Model
from sweep.model.values import Axis
from sweep.store.design import Grid, Samples
from sweep.store.format import describe, describe_codes, free_name, read_header, write_coordinate, write_header
from sweep.store.plan import Plan, specialised

BOOKKEEPING = "bookkeeping"  # a group, because xarray wants coordinates for every dataset in the root
MARKS = f"{BOOKKEEPING}/tiles"  # for each tile, the numerics version that computed it; 0 until it is safely on disk
MARK_TYPE = np.dtype("<u2")
SAMPLE = "sample"

_DEFINING = ("kind", "model_name", "model_text", "fixed_values", "settings")  # root attributes
# Versions do not make a scan another scan. The first release hashed its own, so every file is hashed with those.
_FIRST_VERSIONS = {"format_version": "np.int64(1)", "numerics_version": "np.int64(1)", "sweep_version": "'0.1.0'"}
# The first release did not record what `--store` left out. These are all the datasets that its measures had.
_FIRST_OUTPUTS = (
    *("equilibrium", "growth_rate", "frequency", "n_stable", "regime", "elasticity"),
    *("final_state", "crossing_time", "trajectory"),
    *("attractor", "minimum", "maximum", "mean", "period", "maxima", "lyapunov", "peaks", "spectrum"),
)


@dataclass(frozen=True)
class Names:
    """What the outputs and the varied inputs are called in the file."""

    outputs: Mapping[str, str]
    varied: Mapping[str, str]
    dimensions: tuple[str, ...]  # of the design


def choose_names(plan: Plan) -> Names:
    """A name goes to the first of: a coordinate, a measure's own dataset, an axis, a model's `aux` quantity.

    The others get underscores.
    """
    sampled = isinstance(plan.design, Samples)
    taken = {BOOKKEEPING, *plan.coordinates, *([SAMPLE] if sampled else [])}
    stored = [output.name for output in plan.outputs]
    # An `aux` named like one of the measure's own datasets has had its underscore from the measure.
    auxiliary = [n for n in stored if n in plan.model.auxiliaries and f"{n}_" not in stored and n != STATUS.name]
    outputs: dict[str, str] = {}
    varied: dict[str, str] = {}
    everyone = {*stored, *plan.design.columns}
    own = [name for name in stored if name not in auxiliary]
    for names, given in ((own, outputs), (list(plan.design.columns), varied), (auxiliary, outputs)):
        for name in names:
            given[name] = free_name(name, taken | (everyone - {name}))
            taken.add(given[name])
    return Names(outputs, varied, (SAMPLE,) if sampled else tuple(varied.values()))


def write_layout(file: h5py.File, plan: Plan) -> None:
    """Create every dataset at its full size and final place, without writing any results."""
    names, design = choose_names(plan), plan.design
    write_header(file, plan.kind, plan.model, plan.fixed, asdict(plan.settings))
    file.attrs.update(plan.attributes)

    if isinstance(design, Samples):
        write_coordinate(file, SAMPLE, np.arange(plan.points))
    for name, values in design.columns.items():
        if isinstance(design, Samples):
            describe(file.create_dataset(names.varied[name], data=values), [SAMPLE], plan.model.label(name))
        else:
            write_coordinate(file, names.varied[name], values, plan.model.label(name))
    for name, labels in plan.coordinates.items():
        write_coordinate(file, name, labels)
    for output in plan.outputs:
        shape = design.shape + plan.cell_shape(output)
        dataset = _reserve(file, names.outputs[output.name], shape, np.dtype(output.dtype))
        describe(dataset, names.dimensions + output.dimensions, output.label, output.flags)
    _reserve(file, MARKS, (plan.tiling.count,), MARK_TYPE)

    logarithmic = {axis.name for axis in design.axes if axis.log} if isinstance(design, Grid) else set()
    layout = {
        "design": "samples" if isinstance(design, Samples) else "grid",
        "varied": [{"name": n, "dataset": names.varied[n], "log": n in logarithmic} for n in design.columns],
        "outputs": [{**asdict(output), "dataset": names.outputs[output.name]} for output in plan.outputs],
        "left_out": plan.left_out,
        "coordinates": plan.coordinates,
        "tile_points": plan.tile_points,
        "attributes": list(plan.attributes),
    }
    _store_layout(file, layout, design.columns.values())


def _store_layout(file: h5py.File, layout: Mapping[str, Any], columns: Iterable[np.ndarray]) -> None:
    book = file[BOOKKEEPING].attrs
    book["layout"] = json.dumps(layout, default=dict)
    book["identity"] = identity_of(file, columns)


def identity_of(file: h5py.File, columns: Iterable[np.ndarray]) -> str:
    """A hash of all that defines the scan in this file: its layout, model, values, settings and axes."""
    layout = file[BOOKKEEPING].attrs["layout"]
    defining = {name: repr(file.attrs[name]) for name in (*_DEFINING, *json.loads(layout)["attributes"])}
    pairs = ", ".join(f"({name!r}, {value})" for name, value in sorted({**defining, **_FIRST_VERSIONS}.items()))
    digest = hashlib.sha256(f"[{layout!r}, [{pairs}]]".encode())
    for values in columns:
        digest.update(np.ascontiguousarray(values).data)
    return digest.hexdigest()


def extend_codes(file: h5py.File, flags: Mapping[str, tuple[str, ...]]) -> None:
    """Give coded outputs longer lists of meanings, of which their present ones are the beginning."""
    layout = json.loads(file[BOOKKEEPING].attrs["layout"])
    for entry in layout["outputs"]:
        if entry["name"] in flags:
            entry["flags"] = flags[entry["name"]]
            describe_codes(file[entry["dataset"]], entry["flags"])
    _store_layout(file, layout, [file[entry["dataset"]][()] for entry in layout["varied"]])


def _reserve(file: h5py.File, name: str, shape: tuple[int, ...], dtype: np.dtype) -> h5py.Dataset:
    """A contiguous dataset that has its place at once. Nothing is written there, so it reads as zeros."""
    properties = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
    properties.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
    return file.create_dataset(name, shape, dtype, dcpl=properties, fill_time="never")


def read_layout(file: h5py.File) -> tuple[Plan, Names]:
    if BOOKKEEPING not in file and file.attrs["kind"] != "scan":
        raise InputError(f"'{file.filename}' holds a result of the kind '{file.attrs['kind']}', not a scan.")
    layout = json.loads(file[BOOKKEEPING].attrs["layout"])
    model, fixed, settings = read_header(file)
    if unknown := set(settings) - {field.name for field in fields(Settings)}:
        raise InputError(
            f"'{file.filename}' uses settings of a newer release ({', '.join(sorted(unknown))}). Upgrade sweep-engine."
        )
    inputs = np.array([fixed.get(name, value) for name, value in zip(model.input_names, model.defaults, strict=True)])
    varied = {entry["name"]: entry["dataset"] for entry in layout["varied"]}
    columns = {name: file[dataset][()] for name, dataset in varied.items()}
    design: Grid | Samples
    if layout["design"] == "samples":
        design, dimensions = Samples(columns, tuple(map(model.index, columns))), [SAMPLE]
    else:
        axes = (Axis(e["name"], model.index(e["name"]), columns[e["name"]], e["log"]) for e in layout["varied"])
        design, dimensions = Grid(tuple(axes)), list(varied.values())
    stored = {entry["name"]: entry.pop("dataset") for entry in layout["outputs"]}
    chosen = Settings(**_with_tuples(settings))
    plan = Plan(
        specialised(model, inputs, design.varied, chosen),
        chosen,
        inputs,
        design,
        tuple(Output(**_with_tuples(entry)) for entry in layout["outputs"]),
        _with_tuples(layout["coordinates"]),
        layout["tile_points"],
        file.attrs["kind"],
        {name: file.attrs[name] for name in layout["attributes"]},
        tuple(layout["left_out"] if "left_out" in layout else _first_left_out(model, chosen, stored)),
    )
    # The writer works by offsets, so a dataset of another shape or type would be corrupted without a word.
    expected = {stored[o.name]: (design.shape + plan.cell_shape(o), np.dtype(o.dtype)) for o in plan.outputs}
    for name, form in {**expected, MARKS: ((plan.tiling.count,), MARK_TYPE)}.items():
        if (file[name].shape, file[name].dtype) != form:
            raise InputError(f"'{file.filename}' is damaged: the dataset '{name}' has another shape or type.")
    return plan, Names(stored, varied, tuple(dimensions))


def _first_left_out(model: Model, settings: Settings, stored: Container[str]) -> list[str]:
    endings = ("", "_minimum", "_maximum")
    observed = [name + ending for name in model.observables(settings.observe) for ending in endings]
    return [name for name in (*_FIRST_OUTPUTS, *observed) if name not in stored]


def _with_tuples(entries: Mapping[str, Any]) -> dict[str, Any]:
    return {key: tuple(value) if isinstance(value, list) else value for key, value in entries.items()}
