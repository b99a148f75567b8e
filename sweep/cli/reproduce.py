"""`sweep reproduce`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from sweep.cli import options
from sweep.cli.output import show_json, show_table
from sweep.cli.progress import progress_display
from sweep.studies.reproduce import STUDIES, reproduce

VERDICTS = ("agrees", "close", "differs", "new")


def command(
    study: Annotated[str | None, Argument(metavar="STUDY", help=f"{', '.join(STUDIES)}. Default: all.")] = None,
    output: Annotated[Path, Option("--output", "-o", metavar="DIR", help="The folder for the reports.")] = Path(
        "results"
    ),
    overwrite: options.Overwrite = False,
    jobs: options.Jobs = None,
    as_json: options.Json = False,
    quiet: options.Quiet = False,
) -> None:
    """Redo the published studies of the built-in models, and report each claim beside the computed value."""
    with progress_display(quiet, "sections") as progress:
        result = reproduce(study, output=output, overwrite=overwrite, jobs=jobs, progress=progress)
    if as_json:
        show_json(result.to_json())
    else:
        rows = [(each.name, *(each.verdicts[verdict] for verdict in VERDICTS), each.report) for each in result.studies]
        show_table(("study", *VERDICTS, "report"), rows)
