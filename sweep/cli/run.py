"""`sweep run`."""

from pathlib import Path
from typing import Annotated

from typer import Argument

from sweep.cli import options
from sweep.cli.output import note, show_json, show_table
from sweep.cli.progress import progress_display
from sweep.running import in_time
from sweep.scanning.run import Outcome, run
from sweep.scanning.runner import resume_command
from sweep.store.creation import in_bytes


def command(
    file: Annotated[Path, Argument(metavar="FILE.toml", help="[defaults], and a [[scan]] table for each scan.")],
    dry_run: options.DryRun = False,
    mix_numerics: options.MixNumerics = False,
    time_limit: options.TimeLimit = None,
    scheduler: options.Scheduler = None,
    jobs: options.Jobs = None,
    as_json: options.Json = False,
    quiet: options.Quiet = False,
) -> int:
    """Run a list of scans. Run again, it skips the finished ones and resumes the rest.

    The keys of a scan are model, values, output and the options of 'sweep scan', such as measure and t_end.
    """
    with progress_display(quiet) as progress:
        result = run(
            file,
            dry_run=dry_run,
            mix_numerics=mix_numerics,
            jobs=jobs,
            scheduler=scheduler,
            time_limit=time_limit,
            progress=progress,
        )
    if as_json:
        show_json(result.to_json())
    else:
        show_table((), [(outcome.file, outcome.state, _details(outcome)) for outcome in result.scans])
    states = {outcome.state for outcome in result.scans}
    if "unfinished" in states:
        note(f"The time limit was reached. To carry on: {resume_command(file, scheduler, 'run')}")
    return 1 if states & {"failed", "unfinished"} else 0


def _details(outcome: Outcome) -> str:
    if scan := outcome.scan:
        return f"{scan.done:,} of {scan.points:,} points done, {scan.failed:,} of them failed"
    if plan := outcome.estimate:
        bound = "about" if plan.sampled_points else "more than"
        return f"{plan.points:,} points, {in_bytes(plan.bytes)}, {bound} {in_time(plan.seconds)}"
    return outcome.error or "not started"
