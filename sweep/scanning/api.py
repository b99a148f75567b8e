"""`scan`, and the functions that work on a scan's file: `open_scan`, `status`, `resume` and `compress`."""

from collections.abc import Sequence
from typing import Any, Literal, Unpack, overload

from sweep.errors import SweepError, warn
from sweep.files import PathLike, as_path
from sweep.kinds import finish_file
from sweep.kinds import plot as draw
from sweep.model.catalogue import ModelLike
from sweep.model.python.observables import Observe
from sweep.model.values import ValueLike
from sweep.running import Progress, RunOptions, choose_jobs, choose_progress
from sweep.scanning.estimate import Estimate, estimate_scan
from sweep.scanning.request import Request, check_outputs, picture_beside
from sweep.scanning.result import Scan
from sweep.scanning.runner import carry_out, finish, resume_command
from sweep.solvers.options import SolverKeywords, with_solver_keywords
from sweep.store.compression import compress_scan
from sweep.store.lock import sole_writer


class ScanKeywords(SolverKeywords, total=False):
    """The keywords of `scan` but `dry_run`. Editors see only the overloads, and expand this in them."""

    output: PathLike | None
    rows: Any
    measure: str
    domain: str | None
    method: str
    when: str | None
    observe: Observe
    infected: str | Sequence[str] | None
    spectrum: bool
    starts: int | None
    sensitivities: str | Sequence[str] | None
    store: str | Sequence[str] | None
    precision: str
    plot: bool
    overwrite: bool
    jobs: int | None
    scheduler: Any
    time_limit: str | float | None
    progress: Progress | None


@overload
def scan(
    model: ModelLike, *values: ValueLike, dry_run: Literal[False] = False, **options: Unpack[ScanKeywords]
) -> Scan: ...
@overload
def scan(model: ModelLike, *values: ValueLike, dry_run: Literal[True], **options: Unpack[ScanKeywords]) -> Estimate: ...
@overload
def scan(model: ModelLike, *values: ValueLike, dry_run: bool, **options: Unpack[ScanKeywords]) -> Scan | Estimate: ...
@with_solver_keywords
def scan(
    model: ModelLike,
    *values: ValueLike,
    output: PathLike | None = None,
    rows: Any = None,
    measure: str = "equilibrium",
    domain: str | None = None,
    method: str = "auto",
    when: str | None = None,
    observe: Observe = None,
    infected: str | Sequence[str] | None = None,
    spectrum: bool = False,
    starts: int | None = None,
    sensitivities: str | Sequence[str] | None = None,
    store: str | Sequence[str] | None = None,
    precision: str = "double",
    plot: bool = True,
    overwrite: bool = False,
    dry_run: bool = False,
    jobs: int | None = None,
    scheduler: Any = None,
    time_limit: str | float | None = None,
    progress: Progress | None = None,
    **solver: Unpack[SolverKeywords],
) -> Scan | Estimate:
    """Compute a measure at every point of the grid that the axes among `values` span.

    The measure "outcomes" draws its `starts` from a box, which ranges over states among `values` give.
    With `rows` (a CSV file, a DataFrame or a mapping of columns) there is one point for each row instead.
    With `output`, the results go to that HDF5 file and a picture is drawn beside it. Without, they go to a temporary
    file that lasts as long as the result. `dry_run` returns an Estimate instead, and writes nothing. A scan that
    reaches its `time_limit` returns with `complete` false. `progress` is called with (done, total, label).
    """
    options = RunOptions(jobs, scheduler, time_limit, progress)
    settings = {
        "measure": measure,
        "domain": domain,
        "method": method,
        **solver,
        "when": when,
        "observe": observe,
        "infected": infected,
        "spectrum": spectrum,
        "starts": starts,
        "sensitivities": sensitivities,
    }
    plan = Request(model, values, settings, store, precision, rows=rows).plan()
    path = None if output is None else check_outputs(output, plot=plot, overwrite=overwrite or dry_run)
    if dry_run:
        return estimate_scan(plan, path, choose_jobs(jobs))
    result = carry_out(plan, path, options, "replace" if overwrite else "refuse")
    if path is None and not result.complete:
        warn(f"The time limit was reached after {result.done:,} of {result.points:,} points.")
    return result if path is None else conclude(result, options, plot=plot)


def open_scan(file: PathLike) -> Scan:
    """The results in a scan's file. Points that are not finished read as NaN, with the status `not_computed`."""
    return Scan(file)


def status(file: PathLike) -> Scan:
    """How far a scan has come: see `points`, `done`, `failed`, `complete` and `running` of the result."""
    return Scan(file)


def resume(
    file: PathLike,
    *,
    plot: bool = True,
    mix_numerics: bool = False,
    retry_lost: bool = False,
    jobs: int | None = None,
    scheduler: Any = None,
    time_limit: str | float | None = None,
    progress: Progress | None = None,
) -> Scan:
    """Compute the points that a scan's file lacks, and draw its picture.

    A file with other numerics than this release's is refused, unless `mix_numerics` is set. `retry_lost` also
    computes the points whose status is `worker_lost`.
    """
    options = RunOptions(jobs, scheduler, time_limit, progress, mix_numerics, retry_lost)
    result = finish(as_path(file), options)
    if result.complete:
        finish_file(result)
    return conclude(result, options, plot=plot)


def compress(file: PathLike, *, progress: Progress | None = None) -> Scan:
    """Compress a finished scan in place, without loss. The original stays until its copy has been checked."""
    path, progress = Scan(file).path, choose_progress(progress)
    with sole_writer(path):
        compress_scan(Scan(path), lambda done, total: progress(done, total, path.name) if progress else None)
    return Scan(path)


def time_limit_notice(result: Scan, scheduler: Any) -> str:
    return (
        f"The time limit was reached. {result.done:,} of {result.points:,} points are saved. "
        f"To carry on: {resume_command(result.path, scheduler)}"
    )


def conclude(result: Scan, options: RunOptions, *, plot: bool) -> Scan:
    """Draw a finished scan, or say how to finish it. A picture that fails costs no results."""
    if not result.complete:
        warn(time_limit_notice(result, options.scheduler))
    elif plot:
        picture = picture_beside(result.path)
        try:
            draw(result.path, output=picture)
            result.picture = picture
        except SweepError as error:
            warn(f"The results are in '{result.path}', but no picture was drawn. {error}")
        except KeyboardInterrupt as interrupt:
            interrupt.add_note(f"The scan is complete. To draw its picture: {resume_command(result.path)}")
            raise
    return result
