"""`sweep outcomes`."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from sweep.cli import options
from sweep.cli.output import show, show_json, show_table
from sweep.model.box import box_in_words

if TYPE_CHECKING:
    from sweep.multistability.result import Outcome


@options.with_solver_flags
def command(
    model: options.Model,
    values: options.Values = None,
    starts: Annotated[int, Option("--starts", metavar="N", help="How many starts give the shares.")] = 1024,
    output: Annotated[
        Path | None, Option("--output", "-o", metavar="PICTURE", help="Draw the starts by their outcome.")
    ] = None,
    observe: options.Observe = None,
    domain: options.Domain = None,
    method: options.Method = "auto",
    overwrite: options.Overwrite = False,
    as_json: options.Json = False,
    jobs: options.Jobs = None,
    quiet: options.Quiet = False,
    **solver: Any,
) -> None:
    """List every attractor, with the share of a box of starts that ends on it. Ranges over states give the box.

    Example: sweep outcomes rhino-tiger a=25 mu=10 P=10.33
    """
    from sweep.multistability.api import outcomes

    result = outcomes(
        model,
        *values or (),
        starts=starts,
        output=output,
        observe=observe,
        domain=domain,
        method=method,
        overwrite=overwrite,
        **solver,
    )
    if as_json:
        show_json(result.to_json())
        return
    show(f"{result.model.name}: {result.name}")
    show(f"{len(result.starts):,} starts in the box {box_in_words(result.box)}")
    for outcome in result.outcomes:
        show(f"\n{outcome.name}: {result.share_in_words(outcome)}{_rates(outcome)}")
        _show_levels(outcome)
    if result.picture:
        show(f"\nPicture: {result.picture}")


def _rates(outcome: "Outcome") -> str:
    parts = []
    if math.isfinite(outcome.period):
        repeats = f" ({outcome.subharmonic} × the forcing's)" if outcome.subharmonic else ""
        parts += [f"period {outcome.period:.9g}{repeats}", f"multiplier {outcome.multiplier:.6g}"]
    elif math.isfinite(outcome.lyapunov) and not outcome.continuum:
        parts.append(f"largest exponent {outcome.lyapunov:.{6 if outcome.attractor == 'equilibrium' else 2}g}")
    return "".join(f", {part}" for part in parts)


def _show_levels(outcome: "Outcome") -> None:
    names = [name for name, value in outcome.minimum.items() if math.isfinite(value)]
    if outcome.attractor == "equilibrium" and not outcome.continuum:
        show_table((), [(name, outcome.mean[name]) for name in names], indent=2, digits=8)
    elif names:
        levels = ("minimum", "maximum") if outcome.continuum else ("minimum", "mean", "maximum")
        rows = [(name, *(getattr(outcome, level)[name] for level in levels)) for name in names]
        show_table(("", *levels), rows, indent=2, digits=6)
