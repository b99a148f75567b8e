"""Scan files whose values are a formula of the point's number, so that the store is tested without any kernel."""

import h5py
import numpy as np

from sweep.measures.measure import STATUS, Output, Settings
from sweep.model.ode.reader import read_model
from sweep.model.values import read_values
from sweep.store.creation import create_scan
from sweep.store.design import Grid
from sweep.store.plan import Plan
from sweep.store.reader import ScanFile
from sweep.store.writer import TileWriter

MODEL = "x' = a - x  # prey\ny' = b*c - y\npar a=1, b=2, c=3\n"
OUTPUTS = (
    STATUS,
    Output("equilibrium", "equilibrium", dimensions=("state",)),
    Output("regime", "regime", "uint8", flags=("stable", "oscillatory"), scale="coded"),
)


def sample_plan(*axes, tile_points=8, text=MODEL, outputs=OUTPUTS):
    model = read_model(text, "sample")
    values = read_values(model, axes or ["a=0:1:5", "b=1:8:4:log", "c=0.5"])
    return Plan(model, Settings(), values.inputs, Grid(values.axes), outputs, {"state": model.states}, tile_points)


def results_of(start, stop):
    number = np.arange(start, stop)
    return {
        "status": np.ones(stop - start, np.uint8),
        "equilibrium": np.array([number + 0.25, -1 / (number + 1)]).T,
        "regime": (number % 3 == 0).astype(np.uint8),
    }


def expected(plan, name):
    values = results_of(0, plan.points)[name]
    return values.reshape(plan.design.shape + values.shape[1:])


def write_tile(writer, plan, tile):
    tiles = range(tile, tile + 1)
    writer.write(tiles, results_of(*plan.tiling.span(tiles)))


def fill(path, tiles=None):
    scan = ScanFile(path)
    with TileWriter(scan, durable=False) as writer:
        for tile in np.flatnonzero(scan.marks == 0).tolist() if tiles is None else tiles:
            write_tile(writer, scan.plan, tile)
    return ScanFile(path)


def sample_file(path, plan=None, tiles=None):
    create_scan(plan or sample_plan(), path, durable=False)
    return fill(path, tiles)


def contents(path):
    """The bytes of every numeric dataset in the root."""
    with h5py.File(path) as file:
        datasets = {name: item for name, item in file.items() if isinstance(item, h5py.Dataset)}
        return {name: item[()].tobytes() for name, item in datasets.items() if item.dtype != object}
