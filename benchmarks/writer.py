"""How many tiles a second the one writer takes: `python -m benchmarks.writer [--quick]`.

Ready-made tiles go through the runner's writer onto the disk, syncs included, so no kernel is timed. With Dask,
two local workers send such tiles, which adds scheduling, receiving and unpacking. As with dask-jobqueue, the
scheduler shares the client's process.
Set TMPDIR to measure another disk.
"""

import argparse
import tempfile
import time
from importlib.util import find_spec
from pathlib import Path
from unittest import mock

import numpy as np

from sweep.running import RunOptions
from sweep.scanning import runner
from sweep.scanning.request import Request
from sweep.store.plan import Plan


def _ready_made(plan: Plan) -> dict[str, np.ndarray]:
    size = plan.tiling.span(0)[1]
    return {output.name: np.ones((size, *plan.cell_shape(output)), output.dtype) for output in plan.outputs}


def _plan(measure: str, tiles: int) -> Plan:
    """A grid whose rows are each one tile of the measure's full size."""
    settings = {"measure": measure, **({"t_end": 100} if measure == "final" else {})}
    size = Request("rhino-tiger", ["P=0:40:10000", "a=1:30:10000"], settings).plan().tile_points
    return Request("rhino-tiger", [f"P=0:40:{tiles}", f"a=1:30:{size}"], settings).plan()


def _tiles_a_second(plan: Plan, client: object = None) -> float:
    results = _ready_made(plan)

    def deliver(work: runner.Work) -> None:
        while (tile := work.take()) is not None:
            work.receive(tile, results)

    with tempfile.TemporaryDirectory() as folder, mock.patch.object(runner, "on_threads", lambda *_: deliver):
        began = time.perf_counter()
        scan = runner.carry_out(plan, Path(folder) / "tiles.h5", RunOptions(scheduler=client))
        return scan.plan.tiling.count / (time.perf_counter() - began)


def _through_dask(plans: dict[str, Plan]) -> dict[str, dict[str, float]]:
    from distributed import Client, LocalCluster

    def answer_at_once(results: dict[str, np.ndarray]) -> None:
        from sweep.scanning import cluster

        cluster.compute_tile = lambda *_: {name: values.copy() for name, values in results.items()}

    local = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": "127.0.0.1:0"}
    options = {"worker_dashboard_address": None, "scheduler_kwargs": {"dashboard": False}}
    batched, single = {}, {}
    with LocalCluster(n_workers=2, threads_per_worker=2, **local, **options) as cluster, Client(cluster) as client:
        for name, plan in plans.items():
            client.run(answer_at_once, _ready_made(plan))
            batched[name] = _tiles_a_second(plan, client)
        with mock.patch("sweep.scanning.cluster.MOST_TASK_BYTES", 0):
            single[name] = _tiles_a_second(plan, client)
    return {"Behind Dask": batched, "Behind Dask with one tile a task": single}


def run(quick: bool) -> list[dict]:
    plans = {"equilibrium": _plan("equilibrium", 20 if quick else 1000), "final": _plan("final", 50 if quick else 3000)}
    routes = {"Writer alone": {name: _tiles_a_second(plan) for name, plan in plans.items()}}
    if find_spec("distributed"):
        routes |= _through_dask(plans)
    return [
        {
            "work": f"{route}, {name} tiles of {plan.tile_points:,} points at {plan.point_bytes} bytes",
            "figure": rates[name],
            "unit": "tiles/s",
            "target": "",
        }
        for route, rates in routes.items()
        for name, plan in plans.items()
        if name in rates
    ]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true")
    for row in run(parser.parse_args().quick):
        print(f"{row['work']}: {row['figure']:.4g} {row['unit']}")
