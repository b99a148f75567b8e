"""`sweep portrait`."""

from typing import Annotated, Any

from typer import Option

from sweep.cli import options
from sweep.cli.look import with_look_flags
from sweep.cli.output import show, show_json, show_table

Draw = Annotated[
    str | None, Option("--draw", metavar="x,y", help="The two or three states on the axes. Default: the first three.")
]


@with_look_flags
def command(
    model: options.Model,
    values: options.Values = None,
    output: options.Output = None,
    overwrite: options.Overwrite = False,
    draw: Draw = None,
    domain: options.Domain = None,
    as_json: options.Json = False,
    jobs: options.Jobs = None,
    quiet: options.Quiet = False,
    **look: Any,
) -> None:
    """Draw the field, nullclines, equilibria, separatrices and cycles, or write them as CSV.

    A range over a state sets that side of the box. Listed values of states are starts of orbits.

    Example: sweep portrait gause K=4 -o portrait.pdf
    """
    from sweep.bifurcation.portraits.api import portrait

    result = portrait(model, *(values or ()), domain=domain, draw=draw, output=output, overwrite=overwrite, **look)
    if as_json:
        show_json(result.to_json())
        return
    states = result.model.states
    show(f"{result._summary()[0]}, in the {result.domain} domain")
    rows: list[list[object]] = [[each.type, *each.state.values(), ""] for each in result.equilibria]
    for cycle in result.cycles:
        extents = [f"{cycle.state[name].min():.5g} to {cycle.state[name].max():.5g}" for name in states]
        rows.append(["stable cycle" if cycle.stable else "unstable cycle", *extents, cycle.period])
    if rows:
        show_table(["", *states, "period" if result.cycles else ""], rows, indent=2, digits=7)
    if len(result.variables) > 2:
        show("With more than two variables there may be other unstable cycles: see 'sweep bifurcations --cycles'.")
    show(f"Wrote {result.output}" if result.output else "To draw it, add -o portrait.pdf.")
