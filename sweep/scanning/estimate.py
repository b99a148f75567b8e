"""What a scan would cost, from timing a sample of its tiles and of the disk."""

import math
import os
import tempfile
import time
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from sweep.measures.measure import Measure
from sweep.measures.registry import make_measure
from sweep.result import Result, choose_table, counted
from sweep.running import in_time
from sweep.scanning.work import Work, largest_batch
from sweep.store.creation import in_bytes, nearest_folder, room_for
from sweep.store.plan import Plan
from sweep.tables import Columns, columns_of

SAMPLE_BATCHES = 32
SAMPLE_SECONDS = 2.0
LONGEST_TILE_SECONDS = 30.0
SUSPICIOUSLY_SLOW = 3  # times the quickest batch
TRIAL_BYTES = 32 << 20
_GOLDEN = 0.6180339887498949  # multiples of it, modulo 1, cover the grid evenly however early the sample ends


@dataclass(frozen=True)
class Estimate(Result):
    points: int
    bytes: int  # the size of the file
    free_bytes: int
    jobs: int
    seconds: float  # on `jobs` cores of this machine, compilation apart
    sampled_points: int  # 0 if not even one tile ended in time; `seconds` is then a lower bound

    @property
    def fits(self) -> bool:
        return self.bytes <= self.free_bytes

    def _summary(self) -> list[str]:
        time = f"{'about' if self.sampled_points else 'more than'} {in_time(self.seconds)}"
        return [
            f"Estimate: {counted(self.points, 'point')}, {in_bytes(self.bytes)}, {time} on {counted(self.jobs, 'core')}"
        ]

    def _table(self, quantity: str | None) -> Iterator[Columns]:
        choose_table(quantity, ["estimate"])
        yield columns_of([self.to_json()])

    def to_json(self) -> dict[str, Any]:
        return {**asdict(self), "fits": self.fits}


def estimate_scan(plan: Plan, path: Path | None, jobs: int) -> Estimate:
    path = path or Path(tempfile.gettempdir()) / "scan.h5"
    timer = _Timer(plan, make_measure(plan.model, plan.settings))
    work = Work(plan, timer.measure, (), lambda *_: None)
    try:
        work.start(lambda _: timer.run())
        work.ended.wait(LONGEST_TILE_SECONDS + 4 * SAMPLE_SECONDS)
    finally:
        timer.stop[0] = 1
        work.halt()
    if work.failure is not None:
        raise work.failure
    timings, tiles = list(timer.timings.values()), plan.tiling.count
    sampled = sum(each.points for each in timings)
    one_core = (
        sum(each.seconds for each in timings) / sampled * plan.points if sampled else LONGEST_TILE_SECONDS * tiles
    )
    jobs, room = min(jobs, tiles), room_for(path)
    writing = plan.file_bytes * _seconds_a_byte(path, min(plan.file_bytes, room // 2, TRIAL_BYTES))
    return Estimate(plan.points, plan.file_bytes, room, jobs, max(one_core / jobs, writing), sampled)


class _Timing(NamedTuple):
    points: int
    seconds: float


class _Timer:
    """Times batches from all over the grid, of the size that the scan would come to use."""

    def __init__(self, plan: Plan, measure: Measure) -> None:
        self.plan, self.measure = plan, measure
        self.stop = np.zeros(1, np.int64)
        self.timings: dict[int, _Timing] = {}  # by the batch's number

    def run(self) -> None:
        size = self._choose_size()
        batches = math.ceil(self.plan.tiling.count / size)
        spread = ((0.5 + _GOLDEN * np.arange(SAMPLE_BATCHES)) % 1 * batches).astype(int).tolist()
        for number in dict.fromkeys(spread):
            usual = min((each.seconds for each in self.timings.values()), default=0)
            timing = self._time(number * size, size)
            if timing.seconds >= SUSPICIOUSLY_SLOW * usual:  # it may include a compilation
                if not self.stop[0]:
                    self.timings[number] = timing
                timing = self._time(number * size, size)
            if self.stop[0]:
                return
            self.timings[number] = timing
            if sum(each.seconds for each in self.timings.values()) >= SAMPLE_SECONDS:
                return

    def _choose_size(self) -> int:
        largest = largest_batch(self.plan, self.measure)
        if largest == 1:
            return 1
        seconds = min(self._time(self.plan.tiling.count // 2, 1).seconds for _ in range(2))
        return max(min(int(SAMPLE_SECONDS / 4 / seconds), largest), 1)

    def _time(self, first: int, size: int) -> _Timing:
        plan, began = self.plan, time.perf_counter()
        points = plan.batch(range(plan.tiling.count)[first : first + size]).points(plan.inputs)
        self.measure.compute(points, self.stop)
        return _Timing(points.count, time.perf_counter() - began)


def _seconds_a_byte(path: Path, size: int) -> float:
    if size < 1 << 20:
        return 0.0
    data = np.random.default_rng(0).bytes(size)  # some file systems would compress zeros away
    with tempfile.TemporaryFile(dir=nearest_folder(path), buffering=0) as trial:
        began = time.perf_counter()
        written = trial.write(data)
        os.fsync(trial.fileno())
        return (time.perf_counter() - began) / written
