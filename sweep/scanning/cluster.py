"""The back end for Dask: the same tiles, computed by its workers and written here."""

import logging
import pickle
import queue
import time
import uuid
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np

from sweep.errors import InputError, RunError, Warned, warn
from sweep.measures.measure import STATUS, Output
from sweep.scanning.job import compute_batch, describe_job
from sweep.scanning.threads import MOST_GROWTH
from sweep.scanning.work import Results, Work
from sweep.store.design import stretches
from sweep_kernels.status import WORKER_LOST

CONNECT_SECONDS = 10
PATIENCE_SECONDS = 10  # with no worker, before a warning
TASKS_PER_THREAD = 2  # one running, and one queued to hide the round trip
# Dask spends some milliseconds on each task, so quick tiles travel together, up to this time and size.
TASK_SECONDS = 1.0
MOST_TASK_BYTES = 4 << 20
MOST_GATHERED = 8
RECOUNT_SECONDS = 2

# What workers run is sent as these two expressions. A pickled function would be bytecode, which kills a worker of
# another Python version, or else a name that the scheduler must import, although it needs no sweep.
_RELEASE = (
    "'sweep {} (numerics version {}) on Python {}.{}'.format(__import__('sweep.version').version.__version__, "
    "__import__('sweep_kernels').NUMERICS_VERSION, *__import__('sys').version_info)"
)
_TASK = (
    f"__import__('sweep.scanning.cluster').scanning.cluster.compute_task(task) if {_RELEASE} == wanted else {_RELEASE}"
)
_NO_SWEEP = (ImportError, AttributeError, SyntaxError)


@contextmanager
def connected(scheduler: Any) -> Iterator[Any]:
    """A client whose present workers all run this release. A client that the user made is left open."""
    try:
        import distributed
    except ImportError:
        raise InputError("--scheduler needs Dask: pip install 'sweep-engine[cluster]'") from None

    if isinstance(scheduler, distributed.Client):
        _check_workers(scheduler)
        yield scheduler
        return
    example = "such as tcp://HOST:8786"
    if not isinstance(scheduler, str):
        raise InputError(f"The scheduler must be a distributed.Client or an address {example}, not {scheduler!r}.")
    try:
        protocol, place = distributed.comm.parse_address(scheduler)
        if protocol not in ("tcp", "tls", "ws", "wss") or not 0 < distributed.comm.parse_host_port(place)[1] < 65536:
            raise ValueError(scheduler)
    except (ValueError, TypeError, RuntimeError):
        raise InputError(f"Cannot read the scheduler's address '{scheduler}'. Give one {example}.") from None
    with _silenced("distributed"), _silenced("distributed.client"):
        try:
            client = distributed.Client(scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, TypeError, RuntimeError) as error:
            raise RunError(
                f"Cannot reach a Dask scheduler at {scheduler} ({error}). Check the address, and that it is running."
            ) from None
        try:
            _check_workers(client)
            yield client
        finally:
            with suppress(OSError):
                client.close(timeout=2)


@contextmanager
def _silenced(name: str) -> Iterator[None]:
    """Dask logs a traceback for each failure that is reported here in a line."""
    log = logging.getLogger(name)
    level = log.level
    log.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        log.setLevel(level)


def _check_workers(client: Any) -> None:
    try:
        answers = client.run(eval, _RELEASE, {}, on_error="return")
    except (OSError, RuntimeError) as error:
        raise RunError(f"Cannot reach the Dask scheduler ({error}).") from None
    for address, found in answers.items():
        dying = isinstance(found, Exception) and not isinstance(found, _NO_SWEEP)  # which is no reason to stop
        if not dying and found != _release_here():
            raise RunError(f"The Dask worker at {address} {_mismatch(found)}")


def _release_here() -> str:
    return str(eval(_RELEASE, {}))


def _mismatch(found: object) -> str:
    return (
        f"has {found if isinstance(found, str) else 'no working sweep'}, but this is {_release_here()}. "
        "Install the same versions of Python and sweep-engine on every worker."
    )


def compute_task(task: bytes) -> dict[str, Any]:
    """On a worker: the batches' results, the measure's warnings (nobody reads a worker's log), and the time taken."""
    began, warnings = time.perf_counter(), set[str]()
    try:
        job, batches = pickle.loads(task)
        results = [compute_batch(job, batch, warnings) for batch in batches]
    except Exception as error:  # as text, because an exception that Dask cannot pickle leaves the client waiting
        return {"failure": f"{type(error).__name__}: {error}"}
    return {"results": results, "warnings": warnings, "seconds": time.perf_counter() - began}


class Dispatcher:
    """Keeps a bounded number of tasks in flight. Dask itself redoes the tiles of a worker that is lost."""

    def __init__(self, client: Any, work: Work, outputs: Sequence[Output]) -> None:
        self.client, self.work, self.outputs = client, work, outputs
        self.job = describe_job(work.plan, outputs)
        self.flying: dict[Any, list[range]] = {}
        self.task_tiles = 1
        self.landed: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self.warnings = Warned()
        self.threads = 0
        self.counted = self.staffed = time.monotonic()

    def run(self) -> None:
        try:
            self._count_threads()
            suspects = [tile for tiles in self._compute(self._next_task, alone=False) for tile in tiles]
            # Dask blames every task on a worker that dies, so a tile is given up only when it kills alone.
            singly = ([range(tile, tile + 1)] for tile in sorted(suspects))
            killers = np.zeros(self.work.plan.tiling.count, bool)
            for tiles in self._compute(lambda: next(singly, []), alone=True):
                self.work.receive(tiles, self._lost(tiles))
                killers[tiles.start] = True
            for start, stop in map(self.work.plan.tiling.span, stretches(killers)):
                warn(
                    f"Points {start:,} to {stop - 1:,} killed every worker that took them, and are marked worker_lost. "
                    "'sweep resume FILE --retry-lost' tries them again."
                )
        except OSError as error:
            raise RunError(f"The connection to the Dask scheduler was lost ({error}).") from None
        except Exception as error:
            if self.client.status != "running":
                raise RunError("The connection to the Dask scheduler was lost.") from error
            raise
        finally:
            for future in self.flying:
                future.release()

    @property
    def _room(self) -> int:
        return max(self.threads, 1) * TASKS_PER_THREAD

    def _next_task(self) -> list[range]:
        """Tasks shrink towards the end, so that all workers finish together."""
        wanted = max(min(self.task_tiles, self.work.left // (2 * self._room)), 1)
        batches = []
        while wanted and (tiles := self.work.take(wanted)):
            batches.append(tiles)
            wanted -= len(tiles)
        return batches

    def _compute(self, next_task: Callable[[], list[range]], *, alone: bool) -> list[range]:
        """Compute the tasks that `next_task` gives, and return the batches that Dask gave up on."""
        from distributed import KilledWorker

        killers = []
        while not self.work.stopped:
            while len(self.flying) < (1 if alone else self._room) and (batches := next_task()):
                self._submit(batches)
            if not self.flying:
                break
            futures = self._wait()
            # A result whose worker died before it was fetched is skipped here, and its tiles are sent again.
            finished = {future.key: future for future in futures if future.status == "finished"}
            results = self.client.gather(finished, errors="skip") if finished else {}
            for future in futures:
                batches = self.flying.pop(future)
                if future.key in results:
                    self._deliver(batches, results[future.key])
                elif future.status != "error":
                    self._submit(batches)
                elif isinstance(error := future.exception(), KilledWorker):
                    killers += batches
                elif isinstance(error, _NO_SWEEP):
                    raise RunError(f"A Dask worker {_mismatch(error)}")
                else:
                    raise RunError(f"A Dask worker failed with {type(error).__name__}: {error}.")
                future.release()
        return killers

    def _deliver(self, batches: list[range], answer: str | dict[str, Any]) -> None:
        if isinstance(answer, str):
            raise RunError(f"A Dask worker {_mismatch(answer)}")
        if "failure" in answer:
            raise RunError(f"A Dask worker failed with {answer['failure']}.")
        for tiles, results in zip(batches, answer["results"], strict=True):
            self.work.receive(tiles, results)
        self.warnings.once(*answer["warnings"])
        count, plan = sum(map(len, batches)), self.work.plan
        in_time = TASK_SECONDS * count / max(answer["seconds"], 1e-6)
        in_size = MOST_TASK_BYTES // (plan.tile_points * plan.point_bytes)
        self.task_tiles = int(min(MOST_GROWTH * count, in_time, in_size))

    def _submit(self, batches: list[range]) -> None:
        # As bytes, which are unpacked only once the worker's release is known: arrays kill one that has no NumPy.
        task = pickle.dumps((self.job, [self.work.plan.batch(tiles) for tiles in batches]))
        names = {"task": task, "wanted": _release_here()}
        future = self.client.submit(eval, _TASK, names, key=f"sweep-{uuid.uuid4()}")
        self.flying[future] = batches
        future.add_done_callback(self.landed.put)

    def _lost(self, tiles: range) -> Results:
        start, stop = self.work.plan.tiling.span(tiles)
        results = {}
        for output in self.outputs:
            blank = np.nan if np.dtype(output.dtype).kind == "f" else 0
            results[output.name] = np.full((stop - start, *self.work.plan.cell_shape(output)), blank, output.dtype)
        results[STATUS.name][:] = WORKER_LOST
        return results

    def _wait(self) -> list[Any]:
        futures: list[Any] = []
        with suppress(queue.Empty):
            while len(futures) < MOST_GATHERED:
                futures.append(self.landed.get(block=not futures, timeout=0.1))
        if self.client.status != "running":
            raise OSError(f"the client is {self.client.status}")
        if time.monotonic() - self.counted > RECOUNT_SECONDS:
            self._count_threads()
        return futures

    def _count_threads(self) -> None:
        self.threads = sum(self.client.nthreads().values())
        self.counted = time.monotonic()
        if self.threads:
            self.staffed = self.counted
        elif self.counted - self.staffed > PATIENCE_SECONDS:
            warn("The Dask scheduler has no workers. The scan waits for some; Ctrl-C stops it.")
            self.staffed = float("inf")
