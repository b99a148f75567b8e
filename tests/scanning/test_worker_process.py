"""Processes beside the threads must give the threads' own bits, and be no more than a help."""

import time

import numpy as np
import pytest

import sweep
from sweep.scanning import threads
from sweep.scanning.job import describe_job
from sweep.scanning.worker_process import WorkerProcess

MAP = ("rhino-tiger", "P=0:40:12", "a=1:30:12")


@pytest.fixture(scope="module")
def alone():
    return sweep.scan(*MAP, measure="attractor", jobs=1)


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


@pytest.mark.parametrize("killed", [False, True])
def test_a_scan_has_the_same_bits_with_a_process_or_after_its_death(alone, monkeypatch, killed):
    started, answers = [], []
    serve, compute = threads.Threads._serve, WorkerProcess.compute

    def once_ready(self, number):
        wait_until(lambda: 1 in self.processes and (self.processes[1].ready or answers))
        started.append(self.processes[1])
        if number == 0:
            wait_until(lambda: answers)
        serve(self, number)

    def watched(self, batch, stop):
        if killed:
            self._process.kill()
        answers.append(compute(self, batch, stop))
        return answers[-1]

    monkeypatch.setattr(threads, "PROCESSES_AFTER_SECONDS", 0)
    monkeypatch.setattr(threads.Threads, "_serve", once_ready)
    monkeypatch.setattr(WorkerProcess, "compute", watched)
    scan = sweep.scan(*MAP, measure="attractor", jobs=2)
    assert (answers[0] is None) == killed
    for output in alone.outputs:
        np.testing.assert_array_equal(scan[output.name], alone[output.name])
    assert started[0]._process.poll() is not None


def test_a_process_ends_when_the_scan_is_gone(alone):
    process = WorkerProcess(describe_job(alone.plan, alone.outputs))
    process._process.stdin.close()  # as the system does when the scan is killed
    assert process._process.wait(timeout=120) == 0
