"""From `.ode` text to a Model. The text is parsed and never run."""

import copyreg
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

from sweep.errors import InputError
from sweep.model.limits import MAX_CHARACTERS, MAX_OPERATIONS, MAX_TABLE_CHARACTERS
from sweep.model.model import Model
from sweep.model.ode.constants import make_constant, without_foreign_terms
from sweep.model.ode.definitions import build_scope, derive_computed_parameters, fixed_value
from sweep.model.ode.indexing import with_rising_ranges, written_out
from sweep.model.ode.initial_values import last_initial_lines, read_initial_values
from sweep.model.ode.lines import Source, logical_lines, normalised
from sweep.model.ode.odd_spellings import with_plain_names
from sweep.model.ode.options import read_options, read_set
from sweep.model.ode.resets import build_resets, carry_reset_parameters
from sweep.model.ode.scope import NeedsConstants, Scope
from sweep.model.ode.statements import Statements, sort_statements
from sweep.model.ode.table_lines import without_data
from sweep.model.outline import Outline
from sweep.model.singularities import remove_singularities
from sweep_kernels.symbolic.expression import TIME, Expr, nodes

_MOST_TRIES = 12  # at reading a text, each with more of its parameters as constants


def read_model(text: str, name: str = "model") -> Model:
    """The model in `text`. It warns of nothing: remarks are left in the model's `notes`."""
    return read_source(text, name, name)


def read_stored_model(text: str, name: str, numerics_version: int) -> Model:
    """The model of a result file, with its states in the order that the file's datasets have."""
    return read_model(with_rising_ranges(text) if numerics_version == 1 else text, name)


@lru_cache(maxsize=16)
def read_source(text: str, name: str, origin: str) -> Model:
    """As `read_model`, with `origin` standing for the file in messages."""
    text = normalised(text[: MAX_CHARACTERS + MAX_TABLE_CHARACTERS + 1], origin)
    bare, data = without_data(text)
    if len(bare) > MAX_CHARACTERS or len(text) > MAX_CHARACTERS + MAX_TABLE_CHARACTERS:
        raise InputError(f"{origin} is too long for a model: the limit is {MAX_CHARACTERS:,} characters.")
    source = Source(origin, tuple(bare.split("\n")), data=data)
    statements = sort_statements(with_plain_names(written_out(logical_lines(source))))
    if not statements.of("state"):
        raise InputError(f"{origin} has no differential equation. Write one as x'=... or dx/dt=...")
    derive_computed_parameters(statements)
    carry_reset_parameters(statements)
    options = read_options(statements.options)
    scope, outline = _interpret(statements, options)

    written, auxiliaries = outline.as_system(), outline.auxiliaries
    _within_limit([*written.formulas, *auxiliaries.values()], origin)
    mended = _within_limit(remove_singularities([*written.rhs, *auxiliaries.values()]), origin)
    notes = source.remarks()
    if "t0" in options:
        notes.append(f"{origin}: the run starts at t0={options['t0']:g}, and times in results count from there.")
    return Model(
        **vars(replace(outline, auxiliaries=dict(zip(auxiliaries, mended[written.n :], strict=True)))),
        name=name,
        text=text,
        written=written,
        system=replace(written, rhs=mended[: written.n]),
        notes=tuple(notes),
        scope=scope,
    )


def _interpret(statements: Statements, options: dict[str, float], tries: int = _MOST_TRIES) -> tuple[Scope, Outline]:
    try:
        scope = build_scope(statements, TIME + options.get("t0", 0))
        return scope, without_foreign_terms(_outline(statements, scope, options), scope)
    except NeedsConstants as needed:
        if not tries:
            raise
        make_constant(statements, needed)
        return _interpret(statements, options, tries - 1)


def _outline(statements: Statements, scope: Scope, options: dict[str, float]) -> Outline:
    states, parameters = (tuple(each.name for each in statements.of(kind)) for kind in ("state", "parameter"))
    equations = tuple(scope.build(each.formula) for each in statements.of("state"))
    initial_lines = last_initial_lines(statements, scope)
    values = [fixed_value(each, scope) for each in statements.of("parameter")]
    initial, starts = read_initial_values(initial_lines, states, values, scope)
    labels = {name: each.label for name, each in initial_lines.items() if each.label}
    labels |= {each.name: each.label for each in statements.of("aux", "parameter", "state") if each.label}
    return Outline(
        states=states,
        parameters=parameters,
        defaults=(*values, *initial),
        equations=equations,
        starts=starts,
        resets=build_resets(statements, scope),
        auxiliaries=_auxiliaries(statements, scope, states),
        t_end=options.get("total"),
        dt=options.get("dt"),
        description="\n".join(statements.heading).strip(),
        labels=labels,
        sets={key: read_set(settings, parameters + states) for key, settings in statements.sets.items()},
    )


def _within_limit(graphs: Sequence[Expr], origin: str) -> tuple[Expr, ...]:
    if len(nodes(graphs)) > MAX_OPERATIONS:
        raise InputError(f"{origin} is too large: its equations pass the limit of {MAX_OPERATIONS:,} operations.")
    return tuple(graphs)


def _auxiliaries(statements: Statements, scope: Scope, states: tuple[str, ...]) -> dict[str, Expr]:
    found = {}
    for each in statements.of("aux"):
        value = scope.build(each.formula)
        if each.name not in (*states, "t"):
            found[each.name] = value
        elif value is not scope.values.get(each.name, scope.time):  # a plain copy is stored anyway
            each.line.note(f"The aux '{each.name}' has the name of a state or the time, and is passed over.")
    return found


def _restore(text: str, name: str, held: tuple[tuple[int, float], ...]) -> Model:
    model = read_model(text, name)
    return replace(model, held=held) if held else model


# A model travels as its text, since graphs are shared by identity within one process.
copyreg.pickle(Model, lambda model: (_restore, (model.text, model.name, model.held)))
