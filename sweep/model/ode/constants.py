"""Parameters that must keep their values for a model to be an ODE of a fixed form, and so become constants."""

from collections.abc import Sequence
from dataclasses import replace

from sweep.model.ode.scope import NeedsConstants, Scope
from sweep.model.ode.statements import Statements
from sweep.model.outline import Outline
from sweep_kernels.symbolic.expression import ZERO, Expr, nodes, substitute, variable


def make_constant(statements: Statements, needed: NeedsConstants) -> None:
    """Declare those parameters as numbers, with a remark."""
    parameters = statements.of("parameter")
    chosen = {id(parameters[place]) for place in needed.places}
    for place, each in enumerate(statements.declarations):
        if id(each) in chosen:
            statements.declarations[place] = replace(each, kind="number")
            each.line.note(f"'{each.name}' {needed.reason}, so it is a constant here, which commands cannot vary.")


def without_foreign_terms(outline: Outline, scope: Scope) -> Outline:
    """Pass over noise and delays that the equations do not use, or that a parameter of 0 turns off. Refuse others."""
    graphs = [*outline.equations, *outline.starts.values()]
    graphs += [each for reset in outline.resets for each in (reset.condition, *reset.assignments)]

    def given(zeros: list[Expr]) -> Sequence[Expr]:
        return substitute(graphs, dict.fromkeys(zeros, ZERO))

    if any(map(_is_foreign, graphs)):
        used = set(nodes(each for each in nodes(graphs) if each.op in ("mul", "where") and _is_foreign(each)))
        zeros = [variable("p", i) for i in range(len(outline.parameters)) if outline.defaults[i] == 0]
        zeros = [each for each in zeros if each in used]
        scope.refuse_foreign(given(zeros))
        for each in list(zeros):
            if not any(map(_is_foreign, given(fewer := [other for other in zeros if other is not each]))):
                zeros = fewer
        raise NeedsConstants([each.value[1] for each in zeros], "is 0 and turns the noise or delay off")
    terms, scope.foreign = scope.foreign, None
    if not terms:
        return outline
    for term in terms.values():
        term.line.note(
            f"{term.feature} are passed over, as is any aux of them: the equations do not feel them.", term.at
        )
    scope.values = {name: each for name, each in scope.values.items() if not (each and _is_foreign(each))}
    scope.functions = {name: f for name, f in scope.functions.items() if not (f and _is_foreign(f.body))}
    scope.places = {name: place for name, place in scope.places.items() if name in scope.values}
    auxiliaries = {name: each for name, each in outline.auxiliaries.items() if not _is_foreign(each)}
    return replace(outline, auxiliaries=auxiliaries)


def _is_foreign(graph: Expr) -> bool:
    return "foreign" in graph.vectors
