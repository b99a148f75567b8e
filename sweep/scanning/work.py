"""The tiles of one run, as a back end sees them."""

import math
import threading
from collections import deque
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress

import numpy as np

from sweep.measures.measure import Measure
from sweep.measures.registry import declared
from sweep.scanning.planning import most_points_at_once
from sweep.store.plan import Plan

Results = Mapping[str, np.ndarray]

THREAD_NAME = "sweep-tiles"
HALTING_SECONDS = 0.3  # kernels stop well within this


class Work:
    """Hands out tiles and takes in results. It runs beside the main thread, which stays free for signals.

    Consecutive tiles that are computed in one call are a batch. Only a pointwise measure has batches of several.
    """

    def __init__(
        self, plan: Plan, measure: Measure, waiting: Iterable[range], receive: Callable[[range, Results], None]
    ) -> None:
        self.plan, self.measure, self.receive = plan, measure, receive
        self.largest_batch = largest_batch(plan, measure)
        self.stopped = False
        self.ended = threading.Event()
        self.failure: BaseException | None = None
        self._waiting = deque(tiles for tiles in waiting if tiles)
        self.left = sum(map(len, self._waiting))
        self._turn = threading.Lock()

    def take(self, most: int) -> range | None:
        """The next batch, of at most this many tiles."""
        with self._turn:
            if self.stopped or not self._waiting:
                return None
            tiles, count = self._waiting.popleft(), min(most, self.largest_batch)
            if len(tiles) > count:
                self._waiting.appendleft(tiles[count:])
            self.left -= len(tiles[:count])
            return tiles[:count]

    def give_back(self, tiles: range, pieces: int) -> None:
        """They go first, in this many pieces, which are never joined again."""
        size = math.ceil(len(tiles) / pieces)
        with self._turn:
            self._waiting.extendleft(tiles[first : first + size] for first in reversed(range(0, len(tiles), size)))
            self.left += len(tiles)

    def start(self, back_end: Callable[["Work"], None]) -> None:
        def run() -> None:
            self.attempt(lambda: back_end(self))
            self.ended.set()

        threading.Thread(target=run, name=THREAD_NAME, daemon=True).start()

    def attempt(self, task: Callable[[], None]) -> None:
        """The first failure stops all the work, and is kept for the main thread to raise."""
        try:
            task()
        except BaseException as error:
            if not self.stopped:
                self.failure = error
            self.stopped = True

    def halt(self) -> None:
        """Kernels stop at once. A compilation cannot be stopped, and is left to end by itself."""
        self.stopped = True
        with suppress(KeyboardInterrupt):  # a second Ctrl-C must not skip the saving that follows
            self.ended.wait(HALTING_SECONDS)


def largest_batch(plan: Plan, measure: Measure) -> int:
    """In tiles."""
    if not declared(plan.settings.measure).pointwise:
        return 1
    return max(most_points_at_once(measure, plan) * plan.tiling.count // plan.points, 1)
