"""Simulations as CSV and HDF5. The layout is in docs/simulate.md."""

import csv
import json
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np

from sweep.files import PathLike
from sweep.measures.measure import Settings
from sweep.simulation.arrays import KIND, arrange
from sweep.simulation.results import Event, Simulation, Trajectory
from sweep.store.format import create_file, describe, open_file, read_header, write_coordinate, write_header
from sweep_kernels.status import STATUS_NAMES


def _heading(name: str) -> str:
    """A spreadsheet would run a cell that starts like a formula."""
    return f"'{name}" if name.startswith(("=", "+", "-", "@")) else name


def write_csv(result: Simulation, path: Path) -> None:
    """A row for each time. With several runs, the values that tell them apart come last."""
    model, varied = result.model, result.varied
    names = [*model.states, *result.runs[0].observables, *(f"{n}(0)" if n in model.states else n for n in varied)]
    with path.open("w", newline="", encoding="utf-8") as file:
        table = csv.writer(file, lineterminator="\n")
        table.writerow(["t", *map(_heading, names)])
        for run in result.runs:
            apart = [np.full(len(result.t), run.values[name]) for name in varied]
            table.writerows(np.column_stack([result.t, run.states, *run.observables.values(), *apart]).tolist())


def write_hdf5(result: Simulation, path: Path) -> None:
    model, runs = result.model, result.runs
    arrays = arrange(model, result.t, [(run.states, run.observables) for run in runs])
    with create_file(path) as file:
        write_header(file, KIND, model, result.fixed, asdict(result.settings))
        for name, values in arrays.coordinates.items():
            write_coordinate(file, name, values)
        for name, variable in arrays.variables.items():
            describe(file.create_dataset(name, data=variable.values), variable.dimensions, variable.label)
        details = file.create_group("details")
        details.attrs["observables"] = json.dumps(arrays.observables)
        details["values"] = [list(run.values.values()) for run in runs]
        details["status"] = np.array([STATUS_NAMES.index(run.status) for run in runs], dtype=np.uint8)
        details["reached"] = [run.reached for run in runs]
        details["steps"] = [run.steps for run in runs]
        events = [[index, event.t, *event.state.values()] for index, run in enumerate(runs) for event in run.events]
        details["events"] = np.reshape(events, (-1, 2 + len(model.states)))
        if result.settings.spectrum:
            details["convergence"] = [run.convergence for run in runs]


def read_hdf5(path: PathLike) -> Simulation:
    with open_file(path, KIND) as file:
        (model, _, settings), details, t = read_header(file), file["details"], file["time"][:]
        count, events = len(details["steps"]), details["events"][:].tolist()
        states = file["trajectory"][:].reshape(count, len(t), -1)
        observed = {
            name: file[key][:].reshape(count, -1) for name, key in json.loads(details.attrs["observables"]).items()
        }
        runs = tuple(
            Trajectory(
                dict(zip(model.input_names, details["values"][index].tolist(), strict=True)),
                states[index],
                {name: values[index] for name, values in observed.items()},
                tuple(Event(time, dict(zip(model.states, x, strict=True))) for run, time, *x in events if run == index),
                STATUS_NAMES[details["status"][index]],
                float(details["reached"][index]),
                int(details["steps"][index]),
                details["convergence"][index] if "convergence" in details else None,
            )
            for index in range(count)
        )
        chosen = replace(Settings(**settings), observe=tuple(settings["observe"]), times=(), sensitivities=())
    return Simulation(model, chosen, t, runs)
