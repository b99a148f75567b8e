"""`sweep export`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from sweep.cli import options
from sweep.cli.output import show, show_json
from sweep.kinds import export
from sweep.running import check_jobs


def command(
    file: options.File,
    quantity: Annotated[
        str | None,
        Argument(
            metavar="[QUANTITY]",
            help="For a scan, a state or a stored quantity (regime, maximum:x, ...), or several with commas. For a "
            "diagram, points, branches, cycles, orbits, curves or regions. Default: the main table.",
        ),
    ] = None,
    output: Annotated[
        Path | None,
        Option(
            "--output",
            "-o",
            metavar="PATH",
            help="A .csv, or a .tex for points and indices. Default: a CSV beside the file.",
        ),
    ] = None,
    overwrite: options.Overwrite = False,
    jobs: options.Jobs = None,
    as_json: options.Json = False,
    quiet: options.Quiet = False,
) -> None:
    """Write a stored result as a table.

    Example: sweep export pa.h5 regime -o regimes.csv
    """
    check_jobs(jobs)
    table = export(file, quantity, output=output, overwrite=overwrite)
    if as_json:
        show_json({"table": table})
    else:
        show(f"Wrote {table}")
