"""Parameters that must keep their values for a model to be an ODE of a fixed form, and so become constants."""

from dataclasses import replace

from sweep.model.ode.functions import unsupported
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


def without_noise(outline: Outline, statements: Statements, scope: Scope) -> Outline:
    """Pass over `wiener` terms that nothing uses, or that a parameter of 0 turns off. Refuse any others."""
    noises = statements.of("noise")
    if not noises:
        return outline
    graphs = [*outline.equations, *outline.starts.values()]
    graphs += [each for reset in outline.resets for each in (reset.condition, *reset.assignments)]

    def is_noisy(zeros: list[Expr]) -> bool:
        return any("noise" in each.vectors for each in substitute(graphs, dict.fromkeys(zeros, ZERO)))

    if is_noisy([]):
        used = set(nodes(each for each in nodes(graphs) if each.op in ("mul", "where") and "noise" in each.vectors))
        zeros = [variable("p", i) for i in range(len(outline.parameters)) if outline.defaults[i] == 0]
        zeros = [each for each in zeros if each in used]
        if is_noisy(zeros):
            raise noises[0].line.error(unsupported("Noise terms (wiener)"))
        for each in list(zeros):
            if not is_noisy(fewer := [other for other in zeros if other is not each]):
                zeros = fewer
        raise NeedsConstants([each.value[1] for each in zeros], "is 0 and turns the noise off")
    noises[0].line.note("The equations do not feel the wiener terms. These are passed over, as is any aux of them.")
    scope.values = {name: each for name, each in scope.values.items() if not (each and "noise" in each.vectors)}
    scope.functions = {name: f for name, f in scope.functions.items() if not (f and "noise" in f.body.vectors)}
    auxiliaries = {name: each for name, each in outline.auxiliaries.items() if "noise" not in each.vectors}
    return replace(outline, auxiliaries=auxiliaries)
