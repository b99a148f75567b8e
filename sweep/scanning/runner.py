"""Carrying out a scan: creating or reopening its file, and computing the tiles that it lacks."""

import itertools
import shlex
import shutil
import tempfile
import time
import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Literal

import numpy as np

from sweep.errors import InputError, RunError, warn
from sweep.measures.measure import Measure
from sweep.running import RunOptions, choose_jobs, read_duration
from sweep.scanning import resuming as continuity
from sweep.scanning.result import Scan
from sweep.scanning.work import Results, Work, on_threads
from sweep.store.creation import create_scan
from sweep.store.lock import sole_writer
from sweep.store.plan import Plan
from sweep.store.reader import ScanFile
from sweep.store.writer import MOST_UNSYNCED_BYTES, TileWriter

COMMIT_SECONDS = 0.5
BackEnd = Callable[[Measure, int], Callable[[Work], None]]


def carry_out(
    plan: Plan, path: Path | None, options: RunOptions, existing: Literal["refuse", "replace", "resume"] = "refuse"
) -> Scan:
    """Compute a planned scan into `path`, or into a temporary file that lasts as long as the result."""
    if path is None:
        return _carry_out_unsaved(plan, options)
    deadline = _deadline(options)
    if existing == "resume" and path.exists():
        require_same(plan, ScanFile(path))
        return finish(path, options)
    with _back_end(options) as back_end, sole_writer(path):
        if existing != "replace" and path.exists():
            raise InputError(f"'{path}' exists. Choose another name, or replace it with --overwrite.")
        with _advising(path, options, plan):
            create_scan(plan, path)
            scan = ScanFile(path)
            _warn_of_renaming(scan)
            _compute(scan, back_end, options, deadline)
        return Scan(path)


def finish(path: Path, options: RunOptions) -> Scan:
    """Compute whatever the file at `path` lacks."""
    deadline = _deadline(options)
    found = Scan(path)
    if found.complete and not options.retry_lost:
        return found
    with _back_end(options) as back_end, sole_writer(path), _advising(path, options, found.plan):
        scan = ScanFile(path)  # another writer may have come further before the lock was ours
        continuity.require_same_numerics(scan, mix=options.mix_numerics)
        _compute(scan, back_end, options, deadline)
        return Scan(path)


def require_same(plan: Plan, scan: ScanFile) -> None:
    if differences := plan.differences(scan.plan):
        raise InputError(
            f"'{scan.path}' holds a different scan. It differs in {'; '.join(differences)}. "
            "Choose another name, or remove that file."
        )


def resume_command(path: Path, scheduler: object = None, command: str = "resume") -> str:
    name = f"./{path}" if str(path).startswith("-") else str(path)
    return shlex.join(["sweep", command, name, *(["--scheduler", scheduler] if isinstance(scheduler, str) else [])])


def _carry_out_unsaved(plan: Plan, options: RunOptions) -> Scan:
    deadline = _deadline(options)
    path = Path(tempfile.mkdtemp(prefix="sweep-")) / "scan.h5"
    try:
        with _back_end(options) as back_end:
            create_scan(plan, path, durable=False)
            _compute(ScanFile(path), back_end, options, deadline, durable=False)
        result = Scan(path)
    except BaseException:
        shutil.rmtree(path.parent, ignore_errors=True)
        raise
    weakref.finalize(result, shutil.rmtree, path.parent, ignore_errors=True)
    return result


def _deadline(options: RunOptions) -> float:
    return time.monotonic() + read_duration(options.time_limit)


@contextmanager
def _back_end(options: RunOptions) -> Iterator[BackEnd]:
    if options.scheduler is None:
        yield lambda measure, tiles: on_threads(measure, min(choose_jobs(options.jobs), tiles) if tiles > 1 else 1)
    else:
        from sweep.scanning.cluster import connected, on_cluster

        with connected(options.scheduler) as client:
            yield lambda measure, tiles: on_cluster(client, tiles)


@contextmanager
def _advising(path: Path, options: RunOptions, plan: Plan) -> Iterator[None]:
    """Add to an interruption or a failure how to carry on, if the file of this scan is there."""
    try:
        yield
    except (KeyboardInterrupt, RunError) as error:
        with suppress(InputError):
            if not plan.differences((scan := ScanFile(path)).plan):
                command = resume_command(path, options.scheduler)
                error.add_note(f"{scan.done:,} of {scan.points:,} points are saved. To carry on: {command}")
        raise


def _warn_of_renaming(scan: ScanFile) -> None:
    for name, stored in (*scan.names.varied.items(), *scan.names.outputs.items()):
        if stored != name:
            warn(f"The name '{name}' is not free in the file, so yours is stored as '{stored}'.")


def _compute(scan: ScanFile, back_end: BackEnd, options: RunOptions, deadline: float, *, durable: bool = True) -> None:
    lost = continuity.lost_tiles(scan) if options.retry_lost else []
    if scan.complete and not lost:
        return
    measure = continuity.measure_for(scan)
    missing = np.flatnonzero(scan.marks == 0)
    witness = continuity.choose_witness(scan)
    # The witness comes second, so that even a short run gains a tile.
    order = itertools.chain(map(int, missing[:1]), witness, map(int, missing[1:]), lost)
    label = scan.path.name if durable else scan.model.name

    with TileWriter(scan, durable=durable) as writer:

        def receive(tile: int, results: Results) -> None:
            if tile in witness:
                continuity.compare(scan, tile, results)
            else:
                writer.write(tile, results)

        def report() -> None:
            if options.progress is not None:
                options.progress(writer.done, scan.points, label)

        if lost:
            writer.forget(lost)
        work = Work(scan.plan, order, receive)
        report()
        try:
            work.start(back_end(measure, len(missing) + len(lost)))
            committed = time.monotonic()
            while not work.ended.wait(0.02) and (now := time.monotonic()) < deadline:
                if now - committed > COMMIT_SECONDS or writer.unsynced_bytes > MOST_UNSYNCED_BYTES // 8:
                    writer.commit()
                    committed = now
                report()
        finally:
            work.halt()
        if work.failure is not None:
            raise work.failure
    report()
