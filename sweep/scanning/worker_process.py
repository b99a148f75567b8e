"""A process that computes one thread's batches, for measures whose Python holds the interpreter's lock.

It is a plain subprocess, so a user's script needs no `__main__` guard. It is never the only way to a result: while it
starts, and if it dies, its thread computes the batches itself. It ends when its input closes, so it cannot outlive
the scan, even after SIGKILL.
"""

import os
import pickle
import queue
import subprocess
import sys
import threading
from contextlib import suppress
from typing import IO, Any

import numpy as np

from sweep.scanning.job import Job, compute_batch
from sweep.scanning.work import THREAD_NAME, Results
from sweep.store.design import Batch

STOP = "stop"
POLL_SECONDS = 0.02
# Each process has one core, so the linear algebra libraries must not start threads of their own.
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class WorkerProcess:
    """Raises OSError if no process can be started."""

    def __init__(self, job: Job) -> None:
        self.job, self.ready = job, False
        self._answers: queue.SimpleQueue[tuple[Results, set[str]] | None] = queue.SimpleQueue()
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | ONE_THREAD | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
            start_new_session=True,  # Ctrl-C is for the scan, which then ends this
        )
        threading.Thread(target=self._listen, args=[self._process.stdout], name=THREAD_NAME, daemon=True).start()

    def compute(self, batch: Batch, stop: np.ndarray) -> tuple[Results, set[str]] | None:
        """The results and the warnings, or None if the process has ended. `stop` is as a measure takes it."""
        self._send((self.job, batch))
        told = False
        while True:
            with suppress(queue.Empty):
                return self._answers.get(timeout=POLL_SECONDS)
            if stop[0] and not told:
                self._send(STOP)
                told = True

    def end(self) -> None:
        assert self._process.stdin is not None
        self._process.kill()
        self._process.wait()
        with suppress(OSError):
            self._process.stdin.close()

    def _send(self, message: object) -> None:
        assert self._process.stdin is not None
        with suppress(OSError, ValueError):  # it has ended, which `_listen` reports
            _write(self._process.stdin, message)

    def _listen(self, answers: IO[bytes]) -> None:
        with answers, suppress(Exception):
            pickle.load(answers)
            self.ready = True
            while True:
                self._answers.put(pickle.load(answers))
        self.ready = False
        self._answers.put(None)


def _write(pipe: IO[bytes], message: object) -> None:
    pickle.dump(message, pipe, pickle.HIGHEST_PROTOCOL)
    pipe.flush()


def _read_orders(tasks: "queue.SimpleQueue[Any]") -> None:
    stop = np.zeros(1, np.int64)
    try:
        while True:
            if (order := pickle.load(sys.stdin.buffer)) == STOP:
                stop[0] = 1
            else:
                stop = np.zeros(1, np.int64)
                tasks.put((*order, stop))
    finally:
        os._exit(0)


def serve() -> None:
    """In the process. An exception ends it, and is raised again when the thread computes that batch itself."""
    tasks: queue.SimpleQueue[Any] = queue.SimpleQueue()
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # nothing that a library prints may come among the answers
    threading.Thread(target=_read_orders, args=[tasks], daemon=True).start()
    try:
        _write(answers, "ready")
        while True:
            (job, batch, stop), warnings = tasks.get(), set[str]()
            _write(answers, (compute_batch(job, batch, warnings, stop), warnings))
    finally:
        os._exit(1)


if __name__ == "__main__":
    serve()
