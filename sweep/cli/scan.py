"""`sweep scan`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

from sweep.cli import options
from sweep.cli.progress import progress_display
from sweep.cli.summary import show_ending, show_estimate
from sweep.measures.registry import MEASURES
from sweep.scanning.api import scan
from sweep.scanning.estimate import Estimate


@options.with_solver_flags
def command(
    model: options.Model,
    values: options.Values = None,
    output: Annotated[Path, Option("--output", "-o", metavar="FILE.h5", help="Where to store it.")] = Path("scan.h5"),
    rows: Annotated[
        Path | None,
        Option("--rows", metavar="FILE.csv", help="Take one point from each row of a table, not from a grid."),
    ] = None,
    measure: Annotated[
        str, Option("--measure", metavar="|".join(MEASURES), help="What to compute at each point.")
    ] = "equilibrium",
    domain: options.Domain = None,
    method: options.Method = "auto",
    when: options.When = None,
    observe: options.Observe = None,
    infected: options.Infected = None,
    spectrum: options.Spectrum = False,
    starts: options.Starts = None,
    sensitivities: Annotated[
        list[str] | None,
        Option(
            "--sensitivities", metavar="NAME,...|all", help="Store the equilibrium's elasticities to these parameters."
        ),
    ] = None,
    store: Annotated[
        list[str] | None, Option("--store", metavar="NAME,...", help="Store only these quantities, and the status.")
    ] = None,
    precision: Annotated[
        str, Option("--precision", metavar="double|single", help="How numbers are stored; all are computed in double.")
    ] = "double",
    no_plot: options.NoPlot = False,
    overwrite: options.Overwrite = False,
    dry_run: options.DryRun = False,
    time_limit: options.TimeLimit = None,
    scheduler: options.Scheduler = None,
    jobs: options.Jobs = None,
    as_json: options.Json = False,
    quiet: options.Quiet = False,
    **solver: Any,
) -> int:
    """Compute a measure at every point of a grid, store it in an HDF5 file, and draw a picture beside that.

    Example: sweep scan rhino-tiger P=0:40:800 A=0:2:800 mu=10 -o pa.h5
    """
    with progress_display(quiet) as progress:
        result = scan(
            model,
            *values or (),
            output=output,
            rows=rows,
            measure=measure,
            domain=domain,
            method=method,
            **solver,
            when=when,
            observe=observe,
            infected=infected,
            spectrum=spectrum,
            starts=starts,
            sensitivities=sensitivities,
            store=store,
            precision=precision,
            plot=not no_plot,
            overwrite=overwrite,
            dry_run=dry_run,
            jobs=jobs,
            scheduler=scheduler,
            time_limit=time_limit,
            progress=progress,
        )
    if isinstance(result, Estimate):
        show_estimate(result, as_json=as_json)
        return 0
    return show_ending(result, scheduler, as_json=as_json)
