"""The back end for Dask: the same tiles, computed by its workers and written here."""

import itertools
import logging
import queue
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict
from functools import lru_cache
from typing import Any

import numpy as np

import sweep_kernels
from sweep.errors import InputError, RunError, warn
from sweep.measures.measure import STATUS, Measure, Settings
from sweep.scanning.work import Results, Work
from sweep.store.design import Tile
from sweep.store.plan import Plan, specialised
from sweep.version import __version__
from sweep_kernels.status import WORKER_LOST

CONNECT_SECONDS = 10
PATIENCE_SECONDS = 10  # with no worker, before a warning
TASKS_PER_THREAD = 2  # one running, and one queued to hide the round trip
# Dask spends some milliseconds on each task, so quick tiles travel together, up to this time and size.
TASK_SECONDS = 1.0
MOST_TASK_BYTES = 4 << 20
MOST_GATHERED = 8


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


def _remote() -> Callable[..., Any]:
    """What a worker runs. Being nested, it travels by value, so it can report a worker with another sweep or none."""
    wanted = f"sweep {__version__} (numerics version {sweep_kernels.NUMERICS_VERSION})"

    def sweep_tile(*task: Any) -> Any:
        try:
            import sweep.version
            import sweep_kernels as kernels

            found = f"sweep {sweep.version.__version__} (numerics version {kernels.NUMERICS_VERSION})"
        except (ImportError, AttributeError):
            found = "no working sweep"
        if found != wanted:
            return f"has {found}, but this is {wanted}. Install the same version of sweep-engine on every worker."
        if not task:
            return None
        try:
            from sweep.scanning.cluster import compute_task

            return compute_task(*task)
        except Exception as error:  # as text, because an exception that Dask cannot pickle leaves the client waiting
            return f"failed with {type(error).__name__}: {error}."

    return sweep_tile


def _check_workers(client: Any) -> None:
    try:
        answers = client.run(_remote(), on_error="ignore")  # a worker that is just dying is no reason to stop
    except (OSError, RuntimeError) as error:
        raise RunError(f"Cannot reach the Dask scheduler ({error}).") from None
    for address, complaint in answers.items():
        if complaint:
            raise RunError(f"The Dask worker at {address} {complaint}")


def compute_task(job: dict[str, Any], tiles: list[tuple[Any, ...]]) -> tuple[list[Results], set[str], float]:
    """On a worker: the tiles' results, the measure's warnings (nobody reads a worker's log), and the seconds taken."""
    began, warnings = time.perf_counter(), set[str]()
    results = [compute_tile(job, Tile(*tile), warnings) for tile in tiles]
    return results, warnings, time.perf_counter() - began


def compute_tile(job: dict[str, Any], tile: Tile, warnings: set[str]) -> Results:
    """The measure is built from text and compiled for this CPU. No file of the client's is needed."""
    measure = _measure(job["text"], job["name"], tuple(job["inputs"]), tile.varied, Settings(**job["settings"]))
    results = measure.compute(tile.points(np.array(job["inputs"])), np.zeros(1, np.int64))
    warnings.update(getattr(measure, "warnings", ()))
    return {name: results[name] for name in job["outputs"]}


@lru_cache(maxsize=8)
def _measure(text: str, name: str, inputs: tuple[float, ...], varied: tuple[int, ...], settings: Settings) -> Measure:
    from sweep.measures.registry import make_measure
    from sweep.model.ode.reader import read_model

    return make_measure(specialised(read_model(text, name), inputs, varied, settings), settings)


def on_cluster(client: Any, tiles: int) -> Callable[[Work], None]:
    return lambda work: _Dispatcher(client, work, tiles).run()


class _Dispatcher:
    """Keeps a bounded number of tasks in flight. Dask itself redoes the tiles of a worker that is lost."""

    def __init__(self, client: Any, work: Work, tiles: int) -> None:
        self.client, self.work, plan = client, work, work.plan
        self.job = {
            "text": plan.model.text,
            "name": plan.model.name,
            "settings": asdict(plan.settings),
            "inputs": plan.inputs.tolist(),
            "outputs": [output.name for output in plan.outputs],
        }
        self.task = _remote()
        self.flying: dict[Any, list[int]] = {}
        self.left, self.batch = tiles, 1
        self.landed: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self.warned: set[str] = set()
        self.threads = 0
        self.counted = self.staffed = time.monotonic()

    def run(self) -> None:
        try:
            self._count_threads()
            suspects = self._compute(self.work.take, alone=False)
            # Dask blames every task on a worker that dies, so a tile is given up only when it kills alone.
            for tile in self._compute(lambda: suspects.pop() if suspects else None, alone=True):
                start, stop = self.work.plan.tiling.span(tile)
                self.work.receive(tile, _lost(self.work.plan, stop - start))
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

    def _compute(self, take: Callable[[], int | None], *, alone: bool) -> list[int]:
        """Compute the tiles that `take` gives, and return those that Dask gave up on."""
        from distributed import KilledWorker

        killers = []
        while not self.work.stopped:
            room = 1 if alone else max(self.threads, 1) * TASKS_PER_THREAD
            while len(self.flying) < room:
                # Tasks shrink towards the end, so that all workers finish together.
                size = 1 if alone else max(min(self.batch, self.left // (2 * room)), 1)
                if not (tiles := list(itertools.islice(iter(take, None), size))):
                    break
                self.left -= len(tiles)
                self._submit(tiles)
            if not self.flying:
                break
            futures = self._wait()
            # A result whose worker died before it was fetched is skipped here, and its tiles are sent again.
            finished = {future.key: future for future in futures if future.status == "finished"}
            results = self.client.gather(finished, errors="skip") if finished else {}
            for future in futures:
                tiles = self.flying.pop(future)
                if isinstance(result := results.get(future.key), str):
                    raise RunError(f"A Dask worker {result}")
                if result is not None:
                    self._deliver(tiles, *result)
                elif future.status != "error":
                    self._submit(tiles)
                elif isinstance(error := future.exception(), KilledWorker):
                    killers += tiles
                else:
                    raise RunError(f"A Dask worker failed with {type(error).__name__}: {error}.")
                future.release()
        return killers

    def _deliver(self, tiles: list[int], results: list[Results], warnings: set[str], seconds: float) -> None:
        for tile, each in zip(tiles, results, strict=True):
            self.work.receive(tile, each)
        for message in warnings - self.warned:
            self.warned.add(message)
            warn(message)
        fitting = MOST_TASK_BYTES // (self.work.plan.tile_points * self.work.plan.point_bytes)
        self.batch = int(min(2 * len(tiles), TASK_SECONDS * len(tiles) / max(seconds, 1e-6), fitting))

    def _submit(self, numbers: list[int]) -> None:
        tiles = [(tile.varied, tile.slow, tile.fast) for tile in map(self.work.plan.tile, numbers)]
        future = self.client.submit(self.task, self.job, tiles, pure=False)
        self.flying[future] = numbers
        future.add_done_callback(self.landed.put)

    def _wait(self) -> list[Any]:
        futures: list[Any] = []
        with suppress(queue.Empty):
            while len(futures) < MOST_GATHERED:
                futures.append(self.landed.get(block=not futures, timeout=0.1))
        if self.client.status != "running":
            raise OSError(f"the client is {self.client.status}")
        if time.monotonic() - self.counted > 2:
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


def _lost(plan: Plan, points: int) -> Results:
    results = {
        output.name: np.full((points, *plan.cell_shape(output)), np.nan if "float" in output.dtype else 0, output.dtype)
        for output in plan.outputs
    }
    results[STATUS.name][:] = WORKER_LOST
    return results
