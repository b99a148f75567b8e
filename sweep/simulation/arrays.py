"""A simulation as named arrays: the root of its HDF5 file, and its xarray Dataset."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from sweep.model.model import Model
from sweep.store.format import free_name

KIND = "trajectory"
OWN_NAMES = ("time", "state", "run", "trajectory", "details")


class Variable(NamedTuple):
    dimensions: tuple[str, ...]
    values: np.ndarray
    label: str = ""


class Arrays(NamedTuple):
    coordinates: dict[str, np.ndarray]
    variables: dict[str, Variable]
    observables: dict[str, str]  # each one's name among the variables


def arrange(model: Model, t: np.ndarray, runs: Sequence[tuple[np.ndarray, Mapping[str, np.ndarray]]]) -> Arrays:
    """Each run is its states and its observables. A single run gets no dimension `run`."""
    several = len(runs) > 1
    leading = ("run",) if several else ()

    def stacked(each_run: list[np.ndarray]) -> np.ndarray:
        return np.array(each_run if several else each_run[0])

    coordinates = {"time": t, "state": np.array(model.states)}
    if several:
        coordinates["run"] = np.arange(len(runs))
    variables = {"trajectory": Variable((*leading, "time", "state"), stacked([states for states, _ in runs]))}
    stored: dict[str, str] = {}
    for name in runs[0][1]:
        stored[name] = free_name(name, (*OWN_NAMES, *variables))
        values = stacked([observables[name] for _, observables in runs])
        variables[stored[name]] = Variable((*leading, "time"), values, model.label(name))
    return Arrays(coordinates, variables, stored)
