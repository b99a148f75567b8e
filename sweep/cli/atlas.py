"""`sweep atlas`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

from sweep.atlases.atlas import atlas
from sweep.atlases.result import Atlas
from sweep.cli import options
from sweep.cli.output import show, show_json, show_table
from sweep.cli.progress import progress_display
from sweep.measures.registry import declared
from sweep.scanning.regimes import count_regimes, regime_advice


@options.with_solver_flags
def command(
    model: options.Model,
    values: options.Values = None,
    output: Annotated[Path, Option("--output", "-o", metavar="FOLDER", help="Where to write it.")] = Path("atlas"),
    points: Annotated[int, Option("--points", metavar="N", help="The points along each range.")] = 200,
    spread: Annotated[
        str | None,
        Option("--spread", metavar="50%", help="Also take each parameter with no range, this far each way."),
    ] = None,
    at: Annotated[
        list[str] | None,
        Option("--at", metavar="NAME=VALUE", help="Hold a parameter here while others vary. May be repeated."),
    ] = None,
    measure: Annotated[
        str, Option("--measure", metavar="NAME", help="equilibrium, attractor, outcomes, transient or final.")
    ] = "equilibrium",
    observe: options.Observe = None,
    infected: options.Infected = None,
    domain: options.Domain = None,
    method: options.Method = "auto",
    starts: options.Starts = None,
    no_plot: Annotated[bool, Option("--no-plot", help="Draw only the overview, and no picture for each pair.")] = False,
    overwrite: options.Overwrite = False,
    time_limit: options.TimeLimit = None,
    scheduler: options.Scheduler = None,
    jobs: options.Jobs = None,
    as_json: options.Json = False,
    quiet: options.Quiet = False,
    **solver: Any,
) -> int:
    """Scan every pair of several parameters, and write an overview and a page. The same command carries on.

    Example: sweep atlas rhino-tiger P=0:40 A=0:2 c=0:0.9 mu=0:15 -o atlas/
    """
    with progress_display(quiet) as progress:
        result = atlas(
            model,
            *values or (),
            output=output,
            points=points,
            spread=spread,
            at=at or (),
            measure=measure,
            observe=observe,
            infected=infected,
            domain=domain,
            method=method,
            starts=starts,
            **solver,
            plot=not no_plot,
            overwrite=overwrite,
            time_limit=time_limit,
            scheduler=scheduler,
            jobs=jobs,
            progress=progress,
        )
    if as_json:
        show_json(result.to_json())
    else:
        _show(result)
    return 0 if result.complete else 1


def _show(result: Atlas) -> None:
    rows = []
    regimes: set[str] = set()
    for names, scan in result.scans.items():
        if len(names) == 2:
            counts = count_regimes(scan) if declared(scan.settings.measure).roles.regime else {}
            regimes.update(counts)
            shares = "; ".join(f"{count / scan.points:.1%} {name}" for name, count in list(counts.items())[:5])
            shares += "; …" * (len(counts) > 5)
            rows.append((", ".join(names), scan.path, f"{scan.failed:,}", shares if scan.complete else "unfinished"))
    if rows:
        show_table(("pair", "file", "failed", "regimes" if regimes else ""), rows)
    for line in regime_advice(regimes):
        show(line)
    if result.complete:
        show(f"\nWrote {result.overview} and {result.page}")
    else:
        show(f"The atlas in {result.folder} is unfinished. Run the same command again, without --overwrite.")
