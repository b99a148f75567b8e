"""From `.ode` text to a Model. The text is parsed and never run."""

import re
from collections.abc import Sequence
from functools import lru_cache

from sweep.errors import InputError, near_miss
from sweep.model.limits import MAX_CHARACTERS, MAX_OPERATIONS
from sweep.model.model import Model
from sweep.model.ode.definitions import build_scope, fixed_value
from sweep.model.ode.indexing import written_out
from sweep.model.ode.lines import Source, logical_lines
from sweep.model.ode.options import read_options, read_set
from sweep.model.ode.scope import Scope
from sweep.model.ode.statements import Statements, sort_statements
from sweep.model.singularities import remove_singularities
from sweep.model.spelling import spellings
from sweep_kernels.symbolic.expression import TIME, Expr, nodes, variables
from sweep_kernels.symbolic.system import System


def read_model(text: str, name: str = "model") -> Model:
    """The model in `text`. It warns of nothing: remarks are left in the model's `notes`."""
    return read_source(text, name, name)


@lru_cache(maxsize=16)
def read_source(text: str, name: str, origin: str) -> Model:
    """As `read_model`, with `origin` standing for the file in messages."""
    if len(text) > MAX_CHARACTERS:
        raise InputError(f"{origin} is too long for a model: the limit is {MAX_CHARACTERS:,} characters.")
    text = re.sub("\r\r\n|\r\n|[\r\x85\u2028\u2029]", "\n", text.removeprefix("\ufeff")).rstrip("\x00\x1a")
    text = re.sub("[\ud800-\udfff]", "\ufffd", text)  # halves of characters cannot be stored
    if "\x00" in text:
        raise InputError(f"{origin} is not a text file. A model is plain text in XPPAUT's .ode format.")
    source = Source(origin, tuple(text.split("\n")))
    statements = sort_statements(written_out(logical_lines(source)))
    states, parameters = (tuple(each.name for each in statements.of(kind)) for kind in ("state", "parameter"))
    if not states:
        raise InputError(f"{origin} has no differential equation. Write one as x'=... or dx/dt=...")
    options = read_options(statements.options)
    scope = build_scope(statements, TIME + options.get("t0", 0))
    equations = tuple(scope.build(each.formula) for each in statements.of("state"))
    labels: dict[str, str] = {}
    defaults = _defaults(statements, scope, states, labels)
    labels |= {each.name: each.label for each in statements.of("aux", "parameter", "state") if each.label}

    auxiliaries = _auxiliaries(statements, scope, states)
    graphs = [*equations, *auxiliaries.values()]
    mended = _within_limit(remove_singularities(_within_limit(graphs, origin)), origin)
    x, p = variables("x", len(states)), variables("p", len(defaults))
    notes = list(source.notes.values())
    if "t0" in options:
        notes.append(f"{origin}: the run starts at t0={options['t0']:g}, and times in results count from there.")
    return Model(
        name=name,
        text=text,
        states=states,
        parameters=parameters,
        defaults=defaults,
        t_end=options.get("total"),
        dt=options.get("dt"),
        description="\n".join(statements.heading).strip(),
        labels=labels,
        sets={key: read_set(settings, parameters + states) for key, settings in statements.sets.items()},
        written=System(equations, len(p), p[len(parameters) :], x),
        auxiliaries=dict(zip(auxiliaries, mended[len(states) :], strict=True)),
        system=System(mended[: len(states)], len(p), p[len(parameters) :], x),
        notes=tuple(notes),
        scope=scope,
    )


def _within_limit(graphs: Sequence[Expr], origin: str) -> tuple[Expr, ...]:
    if len(nodes(graphs)) > MAX_OPERATIONS:
        raise InputError(f"{origin} is too large: its equations pass the limit of {MAX_OPERATIONS:,} operations.")
    return tuple(graphs)


def _defaults(
    statements: Statements, scope: Scope, states: tuple[str, ...], labels: dict[str, str]
) -> tuple[float, ...]:
    """Parameters, then initial values, of which the last one given counts. Labels on `init` lines go in `labels`."""
    initial = dict.fromkeys(states, 0.0)
    for each in statements.of("initial"):
        found = spellings(each.name, states)
        if len(found) != 1 or (found[0] != each.name and each.name in scope.values):
            message = f"'{each.name}' has an initial value but no differential equation."
            raise each.line.error(message + near_miss(each.name, states))
        initial[found[0]] = fixed_value(each, scope)
        if each.label:
            labels[found[0]] = each.label
    return (*(fixed_value(each, scope) for each in statements.of("parameter")), *initial.values())


def _auxiliaries(statements: Statements, scope: Scope, states: tuple[str, ...]) -> dict[str, Expr]:
    found = {}
    for each in statements.of("aux"):
        value = scope.build(each.formula)
        if each.name not in (*states, "t"):
            found[each.name] = value
        elif value is not scope.values.get(each.name, scope.time):  # a plain copy is stored anyway
            raise each.line.error(f"Duplicate name: '{each.name}' is already a state or the time.")
    return found
