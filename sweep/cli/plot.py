"""`sweep plot`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from sweep.cli import options
from sweep.cli.output import show, show_json
from sweep.kinds import plot
from sweep.running import check_jobs


def command(
    file: options.File,
    quantity: Annotated[
        str | None,
        Argument(
            metavar="[QUANTITY]",
            help="A state, a stored quantity (regime, period, maximum:x, elasticity:P, ...), or amplitude, orbit, "
            "basins or dominant. Default: an overview.",
        ),
    ] = None,
    output: Annotated[
        Path | None, Option("--output", "-o", metavar="PATH", help="A .png, .pdf or .svg. Default: beside the file.")
    ] = None,
    at: Annotated[
        list[str] | None,
        Option("--at", metavar="NAME=VALUE", help="Cut an axis at its nearest point. May be repeated."),
    ] = None,
    curves: Annotated[
        bool, Option("--curves", help="Compute the bifurcation curves and draw them on the maps.")
    ] = False,
    overwrite: Annotated[bool, Option("--overwrite", hidden=True)] = False,  # a picture is always redrawn
    jobs: options.Jobs = None,
    as_json: options.Json = False,
    quiet: options.Quiet = False,
) -> None:
    """Draw a stored scan, trajectory, bifurcation diagram or sensitivity study from its file alone.

    Example: sweep plot pa.h5 regime -o regimes.pdf
    """
    check_jobs(jobs)
    picture = plot(file, quantity, output=output, at=at or (), curves=curves)
    if as_json:
        show_json({"picture": picture})
    else:
        show(f"Wrote {picture}")
