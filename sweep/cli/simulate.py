"""`sweep simulate`."""

from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from sweep.cli import options
from sweep.cli.output import show, show_json, show_table

if TYPE_CHECKING:
    from sweep.simulation.results import Simulation, Trajectory

Samples = Annotated[
    int | None,
    Option("--points", metavar="N", help="Write this many evenly spaced times. Default: what the curves need."),
]
Draw = Annotated[
    str | None,
    Option(
        "--draw",
        metavar="VIEW",
        help="For a picture: series, phase, stroboscopic, spectrum, a state, or axes such as x,y or x,y,z.",
    ),
]
LISTED_EVENTS = 20


def _report(result: "Simulation", run: "Trajectory") -> None:
    title = " ".join([result.model.name, *(f"{name}={run.values[name]:g}" for name in result.varied)])
    if run.status != "ok":
        show(f"{title}: {run.status.replace('_', ' ')}")
        return
    show(f"{title} at t = {result.t[-1]:g} ({run.steps:,} steps, {result.settings.domain} domain)")
    final = dict(zip(result.model.states, run.states[-1].tolist(), strict=True))
    show_table((), [*final.items(), *((name, float(each[-1])) for name, each in run.observables.items())], indent=2)
    if result.settings.when:
        count = len(run.events)
        shown = f"; the first {LISTED_EVENTS}" if count > LISTED_EVENTS else ""
        show(f"{result.settings.when}: {count or 'no'} event{'' if count == 1 else 's'}{shown}")
        if count:
            rows = [[event.t, *event.state.values()] for event in run.events[:LISTED_EVENTS]]
            show_table(["t", *result.model.states], rows, indent=2)
    if run.spectrum is not None:
        show("Lyapunov exponents: " + ", ".join(f"{value:.6g}" for value in run.spectrum))


@options.with_solver_flags
def command(
    model: options.Model,
    values: options.Values = None,
    when: options.When = None,
    observe: options.Observe = None,
    spectrum: options.Spectrum = False,
    output: options.Output = None,
    overwrite: options.Overwrite = False,
    points: Samples = None,
    draw: Draw = None,
    domain: options.Domain = None,
    method: options.Method = "auto",
    as_json: options.Json = False,
    jobs: options.Jobs = None,
    quiet: options.Quiet = False,
    **solver: Any,
) -> None:
    """Integrate a model, and write the trajectory as CSV, HDF5 or a picture. Listed values give several runs."""
    from sweep.simulation.api import simulate

    result = simulate(
        model,
        *(values or ()),
        when=when,
        observe=observe,
        spectrum=spectrum,
        output=output,
        overwrite=overwrite,
        points=2 if output is None and points is None else points,
        draw=draw,
        domain=domain,
        method=method,
        **solver,
    )
    if as_json:
        show_json(result.to_json())
        return
    for run in result.runs:
        _report(result, run)
    if result.output:
        show(f"Wrote {result.output}")
