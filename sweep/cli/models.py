"""`sweep models`."""

import sys
from typing import Annotated

from typer import Argument, Option

from sweep.cli import options
from sweep.cli.output import show, show_json, show_table
from sweep.errors import InputError
from sweep.model.angles import find_angles
from sweep.model.catalogue import Catalogue, models
from sweep.model.domain import choose_domain
from sweep.model.forcing import find_forcing
from sweep.model.model import Model
from sweep.model.ode.printing import law_text
from sweep.model.values import read_values
from sweep_kernels.symbolic.expression import Expr, evaluate, nodes


def command(
    model: Annotated[str | None, Argument(metavar="[MODEL]", help="A built-in name, or an .ode or SBML file.")] = None,
    values: options.Values = None,
    expand: Annotated[bool, Option("--expand", help="Write out indices, functions and sums.")] = False,
    as_json: options.Json = False,
    quiet: options.Quiet = False,
    jobs: options.Jobs = None,
) -> None:
    """List the built-in models, or check and show one. What is shown is itself an .ode file."""
    found = models() if model is None else models(model, *values or (), expand=expand)
    if as_json:
        show_json(found.to_json())
    elif isinstance(found, Catalogue):
        rows = [(each.name, ", ".join(each.states), each.title) for each in found.models]
        show_table(("model", "states", "description"), rows)
        show("\n'sweep models NAME' shows one. Wherever a name is asked for, an .ode or SBML file will do.")
    else:
        if hasattr(sys.stdout, "reconfigure") and not sys.stdout.isatty():
            sys.stdout.reconfigure(encoding="utf-8")  # Windows would give a file its code page, which has no Greek
        show(found.text.rstrip() + "\n")
        for line in _summary(found):
            show(f"# {line}")


def _summary(model: Model) -> list[str]:
    names = {"States": model.states, "Parameters": model.parameters, "Aux": model.auxiliaries, "Sets": model.sets}
    lines = [f"{kind} ({len(group)}): {', '.join(group)}" for kind, group in names.items() if group]
    lines.append(f"Domain: {choose_domain(model, read_values(model))}")
    lines += _about_time(model)
    for i, period in find_angles(model).items():
        lines.append(f"Angle: {model.states[i]}, modulo {_period_text(model, period)}")
    if model.system.resets:
        lines.append(f"Resets: {len(model.system.resets)}")
    laws = model.holding(model.defaults).laws
    lines += [f"Conserved{'' if laws == model.laws else ' at these values'}: {law_text(model, law)}" for law in laws]
    return lines + [f"Note: {note}" for note in model.notes]


def _about_time(model: Model) -> list[str]:
    try:
        forcing = find_forcing(model)
    except InputError:
        return ["The equations depend on the time t, with no period that can be read from them."]
    return [f"Forced with period {_period_text(model, forcing.formula())}"] if forcing else []


def _period_text(model: Model, period: Expr) -> str:
    used = [model.input_names[each.value[1]] for each in nodes([period]) if each.op == "var"]
    return f"{evaluate([period], p=model.defaults)[0]:.10g}" + (f", which follows {', '.join(used)}" if used else "")
