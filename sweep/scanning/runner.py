"""Carrying out a scan: creating or reopening its file, and computing the tiles that it lacks."""

import shlex
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Literal

from sweep.errors import InputError, RunError, warn
from sweep.interrupts import interruptible
from sweep.measures.measure import Output
from sweep.measures.registry import make_measure
from sweep.running import RunOptions, choose_jobs, read_duration
from sweep.scanning import resuming
from sweep.scanning.result import Scan
from sweep.scanning.threads import WATCH_SECONDS, Threads
from sweep.scanning.work import Results, Work, largest_batch
from sweep.store.creation import create_scan
from sweep.store.design import stretches
from sweep.store.lock import sole_writer
from sweep.store.plan import Plan
from sweep.store.reader import ScanFile
from sweep.store.temporary import TemporaryHome
from sweep.store.writer import MOST_UNSYNCED_BYTES, TileWriter

COMMIT_SECONDS = 0.5
BackEnd = Callable[[Work, Sequence[Output]], None]  # computes all the work, or at least these outputs of it


@interruptible()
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
            scan = ScanFile(path, trusted=True)
            _warn_of_renaming(scan)
            _compute(scan, back_end, options, deadline)
        return Scan(path, trusted=True)


@interruptible()
def finish(path: Path, options: RunOptions) -> Scan:
    """Compute whatever the file at `path` lacks."""
    deadline = _deadline(options)
    found = Scan(path)
    if found.complete and not options.retry_lost:
        return found
    with _back_end(options) as back_end, sole_writer(path), _advising(path, options, found.plan):
        scan = ScanFile(path)  # another writer may have come further before the lock was ours
        resuming.require_unedited(scan)
        resuming.require_same_numerics(scan, mix=options.mix_numerics)
        _compute(scan, back_end, options, deadline)
        return Scan(path, trusted=True)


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
    home = TemporaryHome()
    try:
        with _back_end(options) as back_end:
            create_scan(plan, home.path, durable=False)
            _compute(ScanFile(home.path, trusted=True), back_end, options, deadline, durable=False)
        return Scan(home.path, home, trusted=True)
    except BaseException:
        home.remove()
        raise


def _deadline(options: RunOptions) -> float:
    return time.monotonic() + read_duration(options.time_limit)


@contextmanager
def _back_end(options: RunOptions) -> Iterator[BackEnd]:
    if options.scheduler is None:
        yield lambda work, _: Threads(work, min(choose_jobs(options.jobs), work.left) if work.left > 1 else 1).run()
    else:
        from sweep.scanning.cluster import Dispatcher, connected

        with connected(options.scheduler) as client:
            yield lambda work, outputs: Dispatcher(client, work, outputs).run()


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
    lost = resuming.lost_tiles(scan) if options.retry_lost else []
    if scan.complete and not lost:
        return
    measure = make_measure(scan.model, scan.settings)
    scan = resuming.bring_up_to_date(scan, measure)
    sources = resuming.match_outputs(scan, measure)
    first, *others = stretches(scan.marks == 0) or [range(0)]
    witness, batch = resuming.choose_witness(scan), largest_batch(scan.plan, measure)
    # The witness comes after the first batch, so that even a short run gains something.
    waiting = [first[:batch], witness, first[batch:], *others, *lost] if witness else [first, *others, *lost]
    label = scan.path.name if durable else scan.model.name

    with TileWriter(scan, durable=durable) as writer:

        def receive(tiles: range, results: Results) -> None:
            stored = {name: results[source.name] for name, source in sources.items()}
            if tiles == witness:
                resuming.compare(scan, tiles, stored)
            else:
                writer.write(tiles, stored)

        def report() -> None:
            if options.progress is not None:
                options.progress(writer.done, scan.points, label)

        if lost:
            writer.forget(lost)
        work = Work(scan.plan, measure, waiting, receive)
        report()
        try:
            work.start(lambda work: back_end(work, list(sources.values())))
            committed = time.monotonic()
            while not work.ended.wait(WATCH_SECONDS) and (now := time.monotonic()) < deadline:
                if now - committed > COMMIT_SECONDS or writer.unsynced_bytes > MOST_UNSYNCED_BYTES // 8:
                    writer.commit()
                    committed = now
                report()
        finally:
            work.halt()
        if work.failure is not None:
            raise work.failure
    report()
