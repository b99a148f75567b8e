"""The back end for this machine's cores.

Each thread computes a batch, delivers it while it is still in its cache, and takes the next. So no more than `jobs`
batches are ever in memory, however slow the disk is.

Large batches keep the lanes full, and small ones save slow points soon. Batches start large, and follow the speed of
the last one. One that proves far too slow is stopped, and its tiles are handed out again in smaller ones.

Where a measure spends much of its time in Python, threads only take turns. If such a run goes on for a while, each
thread but the first passes its batches to a process of its own.
"""

import math
import threading
import time
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from sweep.errors import Warned
from sweep.measures.registry import declared
from sweep.scanning.job import describe_job
from sweep.scanning.work import THREAD_NAME, Results, Work
from sweep.scanning.worker_process import WorkerProcess

# A batch should take a tenth of the time that the run has taken so far, within these bounds.
SHORTEST_AIM_SECONDS, LONGEST_AIM_SECONDS = 1.0, 5.0
PYTHON_AIM_SECONDS = 2.0  # the shortest where there is much Python, which costs each batch some tenths of a second
# Batches shrink only past this many times the aim. The time may be that of one slow point, which no smaller batch cuts.
TOLERATED = 2
OVERDUE = 3  # times the aim
# No stop hastens a single slow point, so stopped batches may cost only this share of the run. Each thread has a few
# stops besides, which bring the largest batch down to one tile.
MOST_WASTE, FREE_STOPS = 0.1, 3
MOST_GROWTH = 8  # from one batch to the next, since a few quick points say little about the rest
WATCH_SECONDS = 0.02
PROCESSES_AFTER_SECONDS = 1.0  # about what one takes to start, so that a short run pays nothing


@dataclass(eq=False)
class _Running:
    tiles: range
    began: float = field(default_factory=time.monotonic)
    stop: np.ndarray = field(default_factory=lambda: np.zeros(1, np.int64))


class Threads:
    def __init__(self, work: Work, jobs: int) -> None:
        self.work, self.jobs = work, jobs
        self.size = work.largest_batch
        # Batches shrink towards the end, so that all threads finish together, but each costs some time of its own.
        self.smallest_share = max(min(work.largest_batch // 4, math.ceil(work.left / jobs)), 1)
        self.began = time.monotonic()
        self.wasted = 0.0  # seconds of one thread
        self.running: list[_Running] = []
        self.turn = threading.Condition()
        self.wants_processes = declared(work.plan.settings.measure).much_python
        self.shortest_aim = PYTHON_AIM_SECONDS if self.wants_processes else SHORTEST_AIM_SECONDS
        self.warnings = getattr(work.measure, "warnings", Warned())  # shared, so that none is given twice
        self.processes: dict[int, WorkerProcess] = {}  # by thread

    def run(self) -> None:
        tasks = [partial(self._serve, number) for number in range(self.jobs)]
        threads = [
            threading.Thread(target=self.work.attempt, args=[task], name=THREAD_NAME, daemon=True) for task in tasks
        ]
        for thread in threads:
            thread.start()
        try:
            for thread in threads:
                while thread.is_alive():
                    thread.join(WATCH_SECONDS)
                    self._watch()
                    self._tend_processes()
        finally:
            self._end_processes()

    def _serve(self, number: int) -> None:
        while batch := self._take():
            results = self._compute(batch, self.processes.get(number))
            if self._finish(batch):
                self.work.receive(batch.tiles, results)

    def _compute(self, running: _Running, process: WorkerProcess | None) -> Results:
        plan, measure = self.work.plan, self.work.measure
        batch = plan.batch(running.tiles)
        answer = process.compute(batch, running.stop) if process and process.ready else None
        if answer is None:
            return measure.compute(batch.points(plan.inputs), running.stop)
        results, warnings = answer
        self.warnings.once(*sorted(warnings))
        return results

    def _tend_processes(self) -> None:
        if self.work.stopped:
            self._end_processes()
        elif self.wants_processes and self.work.left and time.monotonic() - self.began > PROCESSES_AFTER_SECONDS:
            self.wants_processes = False
            job = describe_job(self.work.plan, self.work.measure.outputs)
            with suppress(OSError):  # the threads carry on alone
                for number in range(1, self.jobs):
                    self.processes[number] = WorkerProcess(job)

    def _end_processes(self) -> None:
        while self.processes:
            self.processes.popitem()[1].end()

    def _take(self) -> _Running | None:
        """When no tile is left, wait for the other threads, which may yet give some back."""
        with self.turn:
            while not self.work.stopped:
                share = self.work.left if self.jobs == 1 else self.work.left // (2 * self.jobs)
                if tiles := self.work.take(min(self.size, max(share, self.smallest_share))):
                    self.running.append(_Running(tiles))
                    return self.running[-1]
                if not self.running:
                    break
                self.turn.wait(WATCH_SECONDS)
            return None

    def _finish(self, batch: _Running) -> bool:
        """Whether the batch ran to its end."""
        with self.turn:
            self.running.remove(batch)
            self.turn.notify_all()
            if batch.stop[0]:
                self.size = 1
                self.work.give_back(batch.tiles, MOST_GROWTH)
                return False
            seconds = max(time.monotonic() - batch.began, 1e-6)
            fitting = int(len(batch.tiles) * self._aim() / seconds)
            if seconds <= TOLERATED * self._aim():
                fitting = max(fitting, len(batch.tiles))
            self.size = max(min(fitting, MOST_GROWTH * self.size, self.work.largest_batch), 1)
            return True

    def _aim(self) -> float:
        return min(max((time.monotonic() - self.began) / 10, self.shortest_aim), LONGEST_AIM_SECONDS)

    def _watch(self) -> None:
        with self.turn:
            now = time.monotonic()
            allowance = self.jobs * (FREE_STOPS * OVERDUE * self._aim() + MOST_WASTE * (now - self.began))
            for batch in self.running:
                overdue = len(batch.tiles) > 1 and now - batch.began > OVERDUE * self._aim()
                if self.work.stopped:
                    batch.stop[0] = 1
                elif overdue and not batch.stop[0] and self.wasted < allowance:
                    batch.stop[0] = 1
                    self.wasted += now - batch.began
