"""A real `dask scheduler` and `dask worker` processes, all on 127.0.0.1 at free ports and with no dashboard."""

import json
import os
import socket
from contextlib import ExitStack

import numpy as np
import pytest

import sweep
from sweep.cli.app import execute
from sweep.scanning import cluster
from tests.scanning.processes import SLOW_SCAN, saved_points, started, wait_until

distributed = pytest.importorskip("distributed")

LOCAL = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
SMALL_SCAN = ["rhino-tiger", "P=0:39:40", "a=5:30:64"]
FINAL = {"measure": "final", "method": "rk4", "dt": 0.005, "t_end": 1, "plot": False}
DIES_AT_P_20 = """
import os
from sweep.scanning import cluster
def deadly(job, batch, warnings, compute=cluster.compute_batch):
    values = batch.points(None).values
    return os._exit(1) if [20, 5] in values.T.tolist() else compute(job, batch, warnings)
cluster.compute_batch = deadly
"""


class Cluster:
    def __init__(self, stack, folder):
        self.stack, self.folder = stack, folder
        contact = folder / "scheduler.json"
        self.scheduler = self._start("scheduler", "--port", 0, "--scheduler-file", contact)
        wait_until(lambda: contact.exists() and contact.read_text().endswith("}"), self.scheduler)
        self.address = json.loads(contact.read_text())["address"]
        self.client = stack.enter_context(distributed.Client(self.address, set_as_default=False))

    def _start(self, *arguments):
        settings = {"DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES": "1", "DASK_TEMPORARY_DIRECTORY": str(self.folder)}
        log = self.stack.enter_context((self.folder / "dask.log").open("a"))
        quiet = {"stdout": log, "stderr": log}
        process = started(
            *arguments, *LOCAL, program=("-m", "dask"), env=os.environ | settings, cwd=self.folder, **quiet
        )
        return self.stack.enter_context(process)

    def add_workers(self, count, *arguments):
        workers = [self._start("worker", self.address, "--nthreads", 1, *arguments) for _ in range(count)]
        wait_until(lambda: len(self.client.nthreads()) == count, *workers)
        return workers


@pytest.fixture
def dask(tmp_path_factory):
    with ExitStack() as stack:
        yield Cluster(stack, tmp_path_factory.mktemp("dask"))


def test_losing_a_worker_and_then_the_scheduler_changes_no_byte(dask, tmp_path, uninterrupted):
    path = tmp_path / "map.h5"
    workers = dask.add_workers(2, "--no-nanny")
    with started("scan", *SLOW_SCAN, "-o", path, "--no-plot", "--scheduler", dask.address) as process:
        wait_until(lambda: saved_points(path), process)
        workers[0].kill()
        assert saved_points(path) < 128 * 96
        _, errors = process.communicate()
    assert process.returncode == 0, errors
    assert path.read_bytes() == uninterrupted

    path.unlink()
    with started("scan", *SLOW_SCAN, "-o", path, "--scheduler", dask.address) as process:
        wait_until(lambda: saved_points(path), process)
        dask.client.close()
        dask.scheduler.kill()
        _, errors = process.communicate(timeout=60)
    assert process.returncode == 1
    assert "scheduler was lost" in errors and "sweep resume" in errors and "Traceback" not in errors
    sweep.resume(path, plot=False)
    assert path.read_bytes() == uninterrupted


def test_only_the_tile_that_keeps_killing_workers_is_marked(dask, tmp_path):
    whole = sweep.scan(*SMALL_SCAN, output=tmp_path / "whole.h5", **FINAL)
    (script := tmp_path / "deadly.py").write_text(DIES_AT_P_20)
    dask.add_workers(2, "--preload", script)
    with pytest.warns(sweep.SweepWarning, match="killed every worker"):
        scan = sweep.scan(*SMALL_SCAN, output=tmp_path / "map.h5", scheduler=dask.client, **FINAL)
    start, stop = 20 * 64, 20 * 64 + scan.plan.tile_points
    assert scan.complete and scan.counts["status"]["worker_lost"] == scan.failed == stop - start < scan.points
    truth = whole["final_state"].reshape(-1, 3)
    truth[start:stop] = np.nan
    np.testing.assert_array_equal(scan["final_state"].reshape(-1, 3), truth)
    assert dask.client.status == "running"

    sweep.resume(scan.path, retry_lost=True, plot=False)
    assert scan.path.read_bytes() == whole.path.read_bytes()


@pytest.mark.parametrize(
    ("change", "found"),
    [
        ("import sweep.version; sweep.version.__version__ = '0.0.1'", r"sweep 0\.0\.1"),
        ("import sys; sys.version_info = (3, 99, 0)", r"sweep .* on Python 3\.99"),
        ("import sys; sys.modules['sweep_kernels'] = None", "no working sweep"),
    ],
)
def test_a_worker_with_another_version_is_refused_even_if_it_joins_late(dask, tmp_path, monkeypatch, change, found):
    dask.add_workers(1, "--no-nanny")
    dask.client.run(exec, change, {})
    with pytest.raises(sweep.RunError, match=rf"worker at tcp://127\.0\.0\.1:\d+ has {found}"):
        sweep.scan(*SMALL_SCAN, output=tmp_path / "map.h5", scheduler=dask.address, **FINAL)
    assert not list(tmp_path.iterdir())
    monkeypatch.setattr(cluster, "_check_workers", lambda client: None)
    with pytest.raises(sweep.RunError, match=f"has {found}"):
        sweep.scan(*SMALL_SCAN, output=tmp_path / "map.h5", scheduler=dask.address, **FINAL)
    assert saved_points(tmp_path / "map.h5") == 0


def test_an_unreachable_scheduler_is_a_clear_error(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.3)
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{held.getsockname()[1]}"
        assert execute(["scan", *SMALL_SCAN, "-o", str(tmp_path / "map.h5"), "--scheduler", address]) == 1
    assert capsys.readouterr().err.startswith(f"Error: Cannot reach a Dask scheduler at {address}")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("address", ["", "tcp://127.0.0.1", "tcp://127.0.0.1:port", "tcp://127.0.0.1:99999", 8786])
def test_a_malformed_address_is_bad_input(address, monkeypatch):
    class Unused:
        def __init__(self, *_, **__):
            pytest.fail("a connection was tried")

    monkeypatch.setattr(distributed, "Client", Unused)
    with pytest.raises(sweep.InputError, match="such as tcp://HOST:8786"):
        sweep.scan(*SMALL_SCAN, scheduler=address)
