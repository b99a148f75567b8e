"""`sweep sensitivity`."""

import itertools
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from typer import Option

from sweep.cli import options
from sweep.cli.output import show, show_json, show_table
from sweep.cli.progress import progress_display
from sweep.measures.registry import MEASURES
from sweep.sensitivities.api import sensitivity
from sweep.sensitivities.result import CONFIDENCE, TITLES, Sampling, Sensitivity, elasticity_tables, shares_title

_COLUMNS = 6  # of outputs in one table


@options.with_solver_flags
def command(
    model: options.Model,
    values: options.Values = None,
    method: Annotated[
        str,
        Option(
            "--method",
            metavar="elasticity|sobol|morris|prcc",
            help="Exact elasticities, also of each bifurcation within a range; or indices over the box of the ranges.",
        ),
    ] = "elasticity",
    output: Annotated[
        Path | None,
        Option("--output", "-o", metavar="PATH", help="An .h5 file, which gets a picture beside it, or a picture."),
    ] = None,
    spread: Annotated[
        str | None, Option("--spread", metavar="20%", help="Vary each parameter with no range this far each way.")
    ] = None,
    samples: Annotated[
        int | None, Option("--samples", metavar="N", help="Default: 8192 for sobol, 1000 for morris, 4000 for prcc.")
    ] = None,
    seed: Annotated[int, Option("--seed", metavar="N", help="Chooses the samples.")] = 0,
    measure: Annotated[
        str | None,
        Option(
            "--measure",
            metavar="|".join(MEASURES),
            help="The outputs. Default: final with --t-end, --times or --when, and otherwise equilibrium.",
        ),
    ] = None,
    times: Annotated[
        int | None, Option("--times", metavar="N", help="Give the indices at N evenly spaced times up to --t-end too.")
    ] = None,
    starts: options.Starts = None,
    observe: options.Observe = None,
    infected: options.Infected = None,
    when: options.When = None,
    domain: options.Domain = None,
    solver: Annotated[str, Option("--solver", metavar="NAME", help="The integration method: auto, rk4, ...")] = "auto",
    no_plot: options.NoPlot = False,
    overwrite: options.Overwrite = False,
    time_limit: options.TimeLimit = None,
    scheduler: options.Scheduler = None,
    jobs: options.Jobs = None,
    as_json: options.Json = False,
    quiet: options.Quiet = False,
    **stepping: Any,
) -> None:
    """Rank the parameters by their effect on each output, as a table and a figure.

    Examples: sweep sensitivity rhino-tiger P=0:40; sweep sensitivity rhino-tiger --spread 20% --method sobol -o s.h5
    """
    if output is None and not (no_plot or as_json):
        names = (Path(f"sensitivity{f'-{number}' if number > 1 else ''}.png") for number in itertools.count(1))
        output = next(name for name in names if overwrite or not name.exists())
    with progress_display(quiet, "runs") as progress:
        result = sensitivity(
            model,
            *values or (),
            method=method,
            output=output,
            spread=spread,
            samples=samples,
            seed=seed,
            measure=measure,
            times=times,
            starts=starts,
            observe=observe,
            infected=infected,
            when=when,
            domain=domain,
            solver=solver,
            **stepping,
            plot=not no_plot,
            overwrite=overwrite,
            time_limit=time_limit,
            scheduler=scheduler,
            jobs=jobs,
            progress=progress,
        )
    if as_json:
        show_json(result.to_json())
        return
    show(f"{result.model.name}: {result.method}, {result.measure} measure, {result.domain} domain")
    if result.sampling:
        _show_global(result, result.sampling)
    else:
        _show_local(result)
    if result.times:
        show(f"\nThe indices at {len(result.times)} times are in the figure, the JSON and the HDF5 file.")
    if result.files:
        show("\nWrote " + " and ".join(map(str, result.files)))


def _show_local(result: Sensitivity) -> None:
    labels = [f"{name} = {result.fixed[name]:g}" for name in result.parameters]
    for table in elasticity_tables(result):
        cells = np.where(table.plain, np.char.mod("[%.5g]", table.derivative), np.char.mod("%.6g", table.elasticity))
        cells = np.where(np.isnan(table.derivative), "-", cells)
        brackets = "; in brackets, the plain derivative dy/dp" if table.plain.any() else ""
        show(f"\nElasticities (p/y) dy/dp {table.subject}{brackets}")
        _show_matrix(table.outputs, ["value", *labels], np.column_stack([np.char.mod("%.8g", table.values), cells]))


def _show_global(result: Sensitivity, sampling: Sampling) -> None:
    show(f"{sampling.samples:,} samples, seed {sampling.seed}: {sampling.runs:,} runs, {sampling.failed:,} failed")
    labels = [f"{name} = {sampling.described(name)}" for name in sampling.ranges]
    form = "%.4g" if result.method == "morris" else "%.3f"
    for index, values in result.indices.items():
        cells = np.char.mod("%.2g" if index == "p_value" else form, values)
        if index in result.intervals:
            low, high = np.moveaxis(np.char.mod(form, result.intervals[index]), -1, 0)
            cells = cells + " (" + low + ", " + high + ")"
        show(f"\n{TITLES[index]}" + (f", with {CONFIDENCE:.0%} intervals" if index in result.intervals else ""))
        _show_matrix(result.outputs, labels, np.char.replace(cells, "-0.000", "0.000") if form == "%.3f" else cells)
    if sampling.regimes:
        show(f"\n{shares_title(result)}")
        rows = [(name, f"{share:.2%}" if share >= 1e-4 else f"{share:.0e}") for name, share in sampling.regimes.items()]
        show_table((), rows, indent=2)
    if any(name.startswith("share:") for name in result.outputs):
        show("\nShare of the starts, over the whole box")
        means = sorted(zip(result.outputs, result.values, strict=True), key=lambda pair: -pair[1])
        rows = [(name.removeprefix("share:"), f"{mean:.2%}") for name, mean in means if name.startswith("share:")]
        show_table((), rows, indent=2)


def _show_matrix(columns: Sequence[str], rows: Sequence[str], cells: np.ndarray) -> None:
    """`cells` is (column, row). Many columns are shown as several tables."""
    for number, part in enumerate(np.array_split(np.arange(len(columns)), math.ceil(len(columns) / _COLUMNS))):
        if number:
            show()
        body = [[label, *cells[part, at]] for at, label in enumerate(rows)]
        show_table(["", *(columns[at] for at in part)], body, indent=2)
