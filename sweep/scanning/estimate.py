"""What a scan would cost, from timing a sample of its tiles and of the disk."""

import os
import tempfile
import time
from collections.abc import Callable
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from sweep.measures.measure import Measure
from sweep.scanning.work import Work
from sweep.store.creation import nearest_folder, room_for
from sweep.store.plan import Plan

SAMPLE_TILES = 32
SAMPLE_SECONDS = 2.0
LONGEST_TILE_SECONDS = 30.0
_GOLDEN = 0.6180339887498949  # multiples of it, modulo 1, cover the grid evenly however early the sample ends


@dataclass(frozen=True)
class Estimate:
    points: int
    bytes: int  # the size of the file
    free_bytes: int
    jobs: int
    seconds: float  # on `jobs` cores of this machine, compilation apart
    sampled_points: int  # 0 if not even one tile ended in time; `seconds` is then a lower bound

    @property
    def fits(self) -> bool:
        return self.bytes <= self.free_bytes

    def to_json(self) -> dict[str, Any]:
        return {**asdict(self), "fits": self.fits}


def estimate_scan(plan: Plan, path: Path | None, jobs: int) -> Estimate:
    from sweep.measures.registry import make_measure

    path = path or Path(tempfile.gettempdir()) / "scan.h5"
    tiling = plan.tiling
    spread = ((0.5 + _GOLDEN * np.arange(SAMPLE_TILES)) % 1 * tiling.count).astype(int).tolist()
    timings: dict[int, float] = {}
    work = Work(plan, dict.fromkeys(spread), lambda *_: None)
    try:
        work.start(_timer(make_measure(plan.model, plan.settings), timings))
        work.ended.wait(LONGEST_TILE_SECONDS + 4 * SAMPLE_SECONDS)
    finally:
        work.halt()
    if work.failure is not None:
        raise work.failure
    sampled = sum(stop - start for start, stop in map(tiling.span, list(timings)))
    one_core = sum(timings.values()) / sampled * plan.points if sampled else LONGEST_TILE_SECONDS * tiling.count
    jobs, room = min(jobs, tiling.count), room_for(path)
    seconds = max(one_core / jobs, plan.file_bytes * _seconds_a_byte(path, min(plan.file_bytes, room // 2, 32 << 20)))
    return Estimate(plan.points, plan.file_bytes, room, jobs, seconds, sampled)


def _timer(measure: Measure, timings: dict[int, float]) -> Callable[[Work], None]:
    def run(work: Work) -> None:
        def timed(tile: int) -> float:
            began = time.perf_counter()
            measure.compute(work.plan.tile(tile).points(work.plan.inputs), work.stop)
            return time.perf_counter() - began

        while sum(timings.values()) < SAMPLE_SECONDS and (tile := work.take()) is not None:
            # The first tile, or one far slower than the others, may include a compilation: time it again.
            for _ in range(2):
                usual = min((value for other, value in timings.items() if other != tile), default=0)
                seconds = timed(tile)
                if work.stopped:
                    return
                timings[tile] = seconds
                if seconds < 3 * usual:
                    break

    return run


def _seconds_a_byte(path: Path, size: int) -> float:
    if size < 1 << 20:
        return 0.0
    data = np.random.default_rng(0).bytes(size)  # some file systems would compress zeros away
    with tempfile.TemporaryFile(dir=nearest_folder(path), buffering=0) as trial:
        began = time.perf_counter()
        written = trial.write(data)
        os.fsync(trial.fileno())
        return (time.perf_counter() - began) / written
