"""`sweep plot`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from sweep.cli import options
from sweep.cli.look import with_look_flags
from sweep.cli.output import show, show_json
from sweep.kinds import plot
from sweep.running import check_jobs


@with_look_flags
def command(
    file: options.File,
    quantity: Annotated[
        str | None,
        Argument(
            metavar="[QUANTITY]",
            help="A state, a stored quantity (regime, period, maximum:x, elasticity:P, ...), or amplitude, orbit, "
            "basins or dominant. For a diagram, also a formula or orbits. For a sensitivity study, an output, or "
            "several with commas. Default: an overview.",
        ),
    ] = None,
    output: Annotated[
        Path | None,
        Option("--output", "-o", metavar="PATH", help="A .png, .pdf, .svg, .eps or .tiff. Default: beside the file."),
    ] = None,
    at: Annotated[
        list[str] | None,
        Option("--at", metavar="NAME=VALUE", help="Cut an axis at its nearest point. May be repeated."),
    ] = None,
    curves: Annotated[
        bool, Option("--curves", help="Compute the bifurcation curves and draw them on the maps.")
    ] = False,
    contour: Annotated[
        list[str] | None,
        Option("--contour", metavar="'R0 = 1'", help="Draw a level line of a quantity or formula. May be repeated."),
    ] = None,
    surface: Annotated[bool, Option("--surface", help="Draw a scan over two axes as surfaces.")] = False,
    x: Annotated[
        str | None, Option("--x", metavar="FORMULA", help="What a diagram's horizontal axis shows, such as R0.")
    ] = None,
    overwrite: Annotated[bool, Option("--overwrite", hidden=True)] = False,  # a picture is always redrawn
    jobs: options.Jobs = None,
    as_json: options.Json = False,
    quiet: options.Quiet = False,
    **look: Any,
) -> None:
    """Draw a stored scan, trajectory, bifurcation diagram or sensitivity study from its file alone.

    Example: sweep plot pa.h5 regime --size 85mm -o regimes.pdf
    """
    check_jobs(jobs)
    picture = plot(
        file, quantity, output=output, at=at or (), curves=curves, contour=contour, surface=surface, x=x, **look
    )
    if as_json:
        show_json({"picture": picture})
    else:
        show(f"Wrote {picture}")
