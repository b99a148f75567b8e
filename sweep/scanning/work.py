"""The tiles of one run, as a back end sees them, and the back end for this machine's cores."""

import threading
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress

import numpy as np

from sweep.measures.measure import Measure
from sweep.store.plan import Plan

Results = Mapping[str, np.ndarray]


class Work:
    """Hands out tile numbers and takes in results. It runs beside the main thread, which stays free for signals."""

    def __init__(self, plan: Plan, tiles: Iterable[int], receive: Callable[[int, Results], None]) -> None:
        self.plan, self.receive = plan, receive
        self.stop = np.zeros(1, np.int64)
        self.ended = threading.Event()
        self.failure: BaseException | None = None
        self._tiles = iter(tiles)
        self._turn = threading.Lock()

    @property
    def stopped(self) -> bool:
        return bool(self.stop[0])

    def take(self) -> int | None:
        with self._turn:
            return None if self.stopped else next(self._tiles, None)

    def start(self, back_end: Callable[["Work"], None]) -> None:
        def run() -> None:
            self.attempt(back_end)
            self.ended.set()

        threading.Thread(target=run, name="sweep-tiles", daemon=True).start()

    def attempt(self, task: Callable[["Work"], None]) -> None:
        """The first failure stops all the work, and is kept for the main thread to raise."""
        try:
            task(self)
        except BaseException as error:
            if not self.stopped:
                self.failure = error
            self.stop[0] = 1

    def halt(self) -> None:
        """Kernels stop at once. A compilation cannot be stopped, and is left to end by itself."""
        self.stop[0] = 1
        with suppress(KeyboardInterrupt):  # a second Ctrl-C must not skip the saving that follows
            self.ended.wait(0.3)


def on_threads(measure: Measure, jobs: int) -> Callable[[Work], None]:
    """Each thread computes a tile, delivers it while it is still in its cache, and takes the next.

    So no more than `jobs` tiles are ever in memory, however slow the disk is.
    """

    def serve(work: Work) -> None:
        while (tile := work.take()) is not None:
            results = measure.compute(work.plan.tile(tile).points(work.plan.inputs), work.stop)
            if not work.stopped:
                work.receive(tile, results)

    def in_parallel(work: Work) -> None:
        from joblib import Parallel, delayed

        Parallel(jobs, backend="threading", batch_size=1)(delayed(work.attempt)(serve) for _ in range(jobs))

    return serve if jobs == 1 else in_parallel
