"""How many batches a second the one writer takes: `python -m benchmarks.writer [--quick]`.

Ready-made batches go through the runner's writer onto the disk, syncs included, so no kernel is timed. With Dask,
two local workers send such batches, which adds scheduling, receiving and unpacking. As with dask-jobqueue, the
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

from sweep.measures.registry import make_measure
from sweep.running import RunOptions
from sweep.scanning import runner
from sweep.scanning.planning import most_points_at_once
from sweep.scanning.request import Request
from sweep.scanning.threads import Threads
from sweep.store.design import Batch
from sweep.store.plan import Plan


def _ready_made(plan: Plan) -> dict[str, np.ndarray]:
    return {output.name: np.ones((_row(plan), *plan.cell_shape(output)), output.dtype) for output in plan.outputs}


def _row(plan: Plan) -> int:
    return plan.design.shape[-1]


def _plan(measure: str, batches: int) -> Plan:
    """A grid whose rows are each one batch of the measure's full size."""
    settings = {"measure": measure, **({"t_end": 100} if measure == "final" else {})}
    trial = Request("rhino-tiger", ["P=0:40:2"], settings).plan()
    size = most_points_at_once(make_measure(trial.model, trial.settings), trial)
    return Request("rhino-tiger", [f"P=0:40:{batches}", f"a=1:30:{size}"], settings).plan()


def _batches_a_second(plan: Plan, client: object = None) -> float:
    results = _ready_made(plan)

    def deliver(threads: Threads) -> None:
        while tiles := threads.work.take(plan.tiling.parts):
            start, stop = plan.tiling.span(tiles)
            threads.work.receive(tiles, {name: values[: stop - start] for name, values in results.items()})

    with tempfile.TemporaryDirectory() as folder, mock.patch.object(Threads, "run", deliver):
        began = time.perf_counter()
        scan = runner.carry_out(plan, Path(folder) / "tiles.h5", RunOptions(scheduler=client))
        return scan.shape[0] / (time.perf_counter() - began)


def _through_dask(plans: dict[str, Plan]) -> dict[str, dict[str, float]]:
    from distributed import Client, LocalCluster

    def answer_at_once(results: dict[str, np.ndarray]) -> None:
        from sweep.scanning import cluster

        def ready(_job: object, batch: Batch, _warnings: object) -> dict[str, np.ndarray]:
            count = batch.slow.shape[1] * batch.fast.shape[1]
            return {name: np.ones((count, *values.shape[1:]), values.dtype) for name, values in results.items()}

        cluster.compute_batch = ready

    local = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": "127.0.0.1:0"}
    options = {"worker_dashboard_address": None, "scheduler_kwargs": {"dashboard": False}}
    rates = {}
    with LocalCluster(n_workers=2, threads_per_worker=2, **local, **options) as cluster, Client(cluster) as client:
        for name, plan in plans.items():
            client.run(answer_at_once, _ready_made(plan))
            rates[name] = _batches_a_second(plan, client)
    return {"Behind Dask": rates}


def run(quick: bool) -> list[dict]:
    plans = {"equilibrium": _plan("equilibrium", 20 if quick else 1000), "final": _plan("final", 50 if quick else 3000)}
    routes = {"Writer alone": {name: _batches_a_second(plan) for name, plan in plans.items()}}
    if find_spec("distributed"):
        routes |= _through_dask(plans)
    return [
        {
            "work": f"{route}, {name} batches of {_row(plan):,} points at {plan.point_bytes} bytes",
            "figure": rates[name],
            "unit": "batches/s",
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
