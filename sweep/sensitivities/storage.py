"""Sensitivity files. That of a global study is a scan over samples, to which the indices are added at the end."""

import json
from dataclasses import asdict
from pathlib import Path

import h5py
import numpy as np

from sweep.files import PathLike, replacing
from sweep.measures.measure import Settings
from sweep.sensitivities.estimation import estimate
from sweep.sensitivities.result import Sensitivity, Threshold
from sweep.store.format import create_file, describe, free_name, open_file, read_header, write_coordinate, write_header
from sweep.store.reader import ScanFile
from sweep.store.writing import amending

KIND = "sensitivity"


def write_local(result: Sensitivity, settings: Settings, path: Path) -> None:
    with replacing(path) as draft, create_file(draft) as file:
        write_header(file, KIND, result.model, result.fixed, asdict(settings))
        file.attrs["thresholds"] = json.dumps([[each.type, each.parameter] for each in result.thresholds])
        _write_indices(file, result)


def has_indices(path: PathLike) -> bool:
    with open_file(path, KIND) as file:
        return "notes" in file.attrs


def add_indices(scan: ScanFile) -> Sensitivity:
    """Estimate the indices of a finished study, and store them. They go into a copy, which keeps the runs safe."""
    result = estimate(scan)
    if not has_indices(scan.path):
        with amending(scan.path) as file:
            _write_indices(file, result)
    return result


def _write_indices(file: h5py.File, result: Sensitivity) -> None:
    variables, coordinates = result.arrays()
    names = {}
    for name, values in coordinates.items():
        shared = name in ("time", "state") and name in file and file[name].is_scale  # the runs have these already
        names[name] = name if shared else free_name(name, file)
        if not shared:
            write_coordinate(file, names[name], values)
    for name, (dimensions, values) in variables.items():
        describe(file.create_dataset(free_name(name, file), data=values), [names[each] for each in dimensions])
    file.attrs["method"] = result.method
    file.attrs["notes"] = json.dumps(result.notes)


def read_sensitivity(path: PathLike) -> Sensitivity:
    with open_file(path, KIND) as file:
        if "study" not in file.attrs:
            return _read_local(file)
    return estimate(ScanFile(path))


def _read_local(file: h5py.File) -> Sensitivity:
    model, fixed, settings = read_header(file)
    outputs, parameters = (tuple(file[name].asstr()[()]) for name in ("output", "parameter"))
    thresholds = tuple(
        Threshold(kind, name, *(file[f"threshold_{part}"][at] for part in ("value", "derivative", "elasticity")))
        for at, (kind, name) in enumerate(json.loads(file.attrs["thresholds"]))
    )
    indices = {name: np.array(file[name]) for name in ("elasticity", "derivative")}
    times = tuple(settings.get("times", ()))
    return Sensitivity(
        model=model,
        method="elasticity",
        measure=settings["measure"],
        domain=settings["domain"],
        fixed=fixed,
        outputs=outputs,
        parameters=parameters,
        values=file["value"][()],
        indices=indices,
        notes=tuple(json.loads(file.attrs["notes"])),
        thresholds=thresholds,
        times=times,
        history={name: np.array(file[f"history_{name}"]) for name in indices} if times else {},
    )
