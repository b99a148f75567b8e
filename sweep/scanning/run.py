"""`run`: a TOML list of scans, checked as a whole and then carried out one by one."""

import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal

from sweep.errors import InputError, SweepError, warn
from sweep.files import PathLike, as_path
from sweep.interrupts import interruptible
from sweep.result import Result, choose_table, counted
from sweep.running import Progress, RunOptions, choose_jobs, read_duration
from sweep.scanning.api import conclude
from sweep.scanning.estimate import Estimate, estimate_scan
from sweep.scanning.request import check_outputs, picture_beside
from sweep.scanning.result import Scan
from sweep.scanning.runner import carry_out, require_same, resume_command
from sweep.scanning.scan_list import Entry, read_scan_list, refuse
from sweep.store.creation import in_bytes, room_for
from sweep.store.plan import Plan
from sweep.tables import Columns, columns_of


@dataclass(frozen=True)
class Outcome:
    """What became of one scan. `skipped` ones were finished before; `planned` is for a dry run."""

    file: Path
    state: Literal["computed", "resumed", "skipped", "unfinished", "failed", "planned"]
    scan: Scan | None = None
    estimate: Estimate | None = None
    error: str | None = None

    def to_json(self) -> dict[str, Any]:
        details = self.scan or self.estimate
        return {
            **(details.to_json() if details else {}),
            "file": str(self.file),
            "state": self.state,
            "error": self.error,
        }


@dataclass(frozen=True)
class Run(Result):
    scans: tuple[Outcome, ...]

    _drawing = "sweep.scanning.pictures.listed:draw_listed_scan"
    _drawing_options = Scan._drawing_options

    def _summary(self) -> list[str]:
        return [f"Run of {counted(len(self.scans), 'scan')}", *(f"{each.file}: {each.state}" for each in self.scans)]

    def _table(self, quantity: str | None) -> Iterator[Columns]:
        choose_table(quantity, ["scans"])
        headings = ("file", "state", "points", "done", "failed", "error")
        yield columns_of([{name: each.to_json().get(name) for name in headings} for each in self.scans], headings)

    @property
    def complete(self) -> bool:
        return all(outcome.state in ("computed", "resumed", "skipped") for outcome in self.scans)

    def to_json(self) -> dict[str, Any]:
        return {"complete": self.complete, "scans": [outcome.to_json() for outcome in self.scans]}


@interruptible()
def run(
    file: PathLike,
    *,
    dry_run: bool = False,
    mix_numerics: bool = False,
    jobs: int | None = None,
    scheduler: Any = None,
    time_limit: str | float | None = None,
    progress: Progress | None = None,
) -> Run:
    """Carry out the scans that a TOML file lists: skip the finished ones, resume the unfinished, start the rest.

    A fault in the list is an InputError before any work. A scan that fails is reported in the result, and the others
    go on. `time_limit` is for the whole list; `jobs` and `scheduler` override the file's.
    """
    shared = RunOptions(jobs, scheduler, time_limit, progress, mix_numerics)
    deadline = time.monotonic() + read_duration(time_limit)
    path = as_path(file)
    entries = read_scan_list(path)
    plans = _plan_all(path, entries)
    obstacles = [_obstacle(entry, plan) for entry, plan in zip(entries, plans, strict=True)]
    _warn_of_room(entries, plans)
    outcomes = []
    for entry, plan, obstacle in zip(entries, plans, obstacles, strict=True):
        try:
            outcomes.append(obstacle or _carry_out(entry, plan, shared, deadline, dry_run=dry_run))
        except KeyboardInterrupt as interrupt:
            interrupt.__notes__ = [f"Finished work is saved. To carry on: {resume_command(path, scheduler, 'run')}"]
            raise
        except Exception as error:  # even a fault of ours in one scan must not cost the rest of the night
            outcomes.append(_failed(entry, error))
    return Run(tuple(outcomes))


def _plan_all(path: Path, entries: list[Entry]) -> list[Plan]:
    plans, faults = [], []
    writers: dict[Path, Entry] = {}
    for entry in entries:
        try:
            plans.append(entry.request.plan())
            check_outputs(entry.output, plot=entry.plot, overwrite=True)
            for output in [entry.output, *([picture_beside(entry.output)] if entry.plot else [])]:
                if (first := writers.setdefault(output.resolve(), entry)) is not entry:
                    raise InputError(f"{first.place} writes '{output}' too. Give each scan its own output.")
        except InputError as error:
            faults.append(f"{entry.place}: {error}")
    refuse(path, faults)
    return plans


def _obstacle(entry: Entry, plan: Plan) -> Outcome | None:
    """A file that is in a scan's way, reported now, while somebody may still be watching."""
    try:
        if entry.output.exists():
            require_same(plan, Scan(entry.output))
    except InputError as error:
        return _failed(entry, error)
    return None


def _warn_of_room(entries: list[Entry], plans: list[Plan]) -> None:
    new = [(entry.output, plan.file_bytes) for entry, plan in zip(entries, plans, strict=True)]
    new = [(output, size) for output, size in new if not output.exists()]
    for folder in dict.fromkeys(output.parent for output, _ in new):
        needed = sum(size for output, size in new if output.parent == folder)
        if needed > (room := room_for(folder / "scan.h5")):
            warn(f"The scans in '{folder}' need {in_bytes(needed)}, but {in_bytes(room)} are free: not all will run.")


def _failed(entry: Entry, error: Exception) -> Outcome:
    cause = str(error) if isinstance(error, SweepError) else f"{type(error).__name__}: {error}"
    warn(f"{entry.place} failed. {cause}")
    return Outcome(entry.output, "failed", error=cause)


def _carry_out(entry: Entry, plan: Plan, shared: RunOptions, deadline: float, *, dry_run: bool) -> Outcome:
    found = Scan(entry.output) if entry.output.exists() else None
    if found is not None and found.complete:
        undrawn = entry.plot and not dry_run and not picture_beside(entry.output).exists()
        return Outcome(entry.output, "skipped", conclude(found, shared, plot=undrawn))
    jobs = shared.jobs or entry.options.jobs
    if dry_run:
        estimate = estimate_scan(plan, entry.output, choose_jobs(jobs))
        if found is not None:  # its space is reserved already
            estimate = replace(estimate, bytes=0, seconds=estimate.seconds * (1 - found.done / found.points))
        return Outcome(entry.output, "planned", estimate=estimate)
    left = min(deadline - time.monotonic(), read_duration(entry.options.time_limit))
    if left <= 0:
        return Outcome(entry.output, "unfinished", found)
    scheduler = entry.options.scheduler if shared.scheduler is None else shared.scheduler
    options = replace(shared, jobs=jobs, scheduler=scheduler, time_limit=left)
    result = carry_out(plan, entry.output, options, "resume")
    if not result.complete:
        return Outcome(entry.output, "unfinished", result)
    return Outcome(entry.output, "resumed" if found else "computed", conclude(result, options, plot=entry.plot))
