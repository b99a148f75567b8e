"""Initial values: numbers, and formulas in the parameters and the other states."""

import math
import random
from collections.abc import Sequence
from functools import partial
from graphlib import CycleError
from statistics import NormalDist

from sweep.errors import near_miss
from sweep.model.ode.definitions import fixed_value
from sweep.model.ode.lines import Line
from sweep.model.ode.scope import Scope
from sweep.model.ode.statements import Declaration, Statements
from sweep.model.outline import initial_values
from sweep.model.spelling import spellings
from sweep_kernels.symbolic.expression import TIME, ZERO, Expr, substitute


def last_initial_lines(statements: Statements, scope: Scope) -> dict[str, Declaration]:
    """The line that gives each state's initial value: of several, the last."""
    states = [each.name for each in statements.of("state")]
    last: dict[str, Declaration] = {}
    for each in statements.of("initial"):
        found = spellings(each.name, states)
        if len(found) != 1 or (found[0] != each.name and each.name in scope.values):
            message = f"'{each.name}' has an initial value but no differential equation."
            raise each.line.error(message + near_miss(each.name, states))
        earlier = last.get(found[0])
        if earlier and _is_array(earlier) and not _is_array(each):
            each.line.note(
                f"This initial value of {found[0]} counts, as it comes last. XPPAUT would keep that of the index "
                f"range on line {earlier.line.number}."
            )
        last[found[0]] = each
    return last


def read_initial_values(
    lines: dict[str, Declaration], states: tuple[str, ...], parameters: list[float], scope: Scope
) -> tuple[list[float], dict[int, Expr]]:
    """The initial values at the default `parameters`, and the formulas of those that are not numbers."""
    values, formulas = [0.0] * len(states), {}
    source = random.Random(0)  # Python keeps this sequence, so a stored model gets the same start again
    for name, each in lines.items():
        scope.draw = partial(_draw, source, each.line) if _is_array(each) else None
        graph, scope.draw = scope.build(each.formula), None
        scope.refuse_foreign([graph])
        if graph.op == "const":
            values[states.index(name)] = graph.value if _is_array(each) else fixed_value(each, scope)
            continue
        (formulas[states.index(name)],) = substitute([graph], {TIME: ZERO})
        if not _is_array(each):
            message = f"{name}(0) follows this formula. XPPAUT would read only a leading number, or 0."
            each.formula.line.note(message, each.formula.steps[0].at)
    try:
        values = initial_values(formulas, parameters + values, len(states))
    except CycleError as error:
        circle = [states[i] for i in error.args[1][::-1]]
        raise lines[circle[0]].line.error(f"Circular initial values: {' uses '.join(circle[:12])}.") from None
    for name, value in zip(states, values, strict=True):
        if not math.isfinite(value):
            raise lines[name].line.error(f"The initial value of {name} comes out as {value}.")
    return values, formulas


def _draw(source: random.Random, line: Line, function: str, operands: Sequence[Expr]) -> Expr | None:
    """The value of ran(largest) or normal(mean, deviation), and None for any other call."""
    if (function, len(operands)) not in (("ran", 1), ("normal", 2)):
        return None
    line.note("Random initial values are drawn once, the same in every run. XPPAUT's draws are different ones.")
    if function == "ran":
        return operands[0] * source.random()
    return operands[0] + operands[1] * NormalDist().inv_cdf(source.random())


def _is_array(each: Declaration) -> bool:
    """Whether it has the form x[1..3](0)=..., the only one in which XPPAUT works out a formula."""
    return each.line.indexed and "(" in each.line.text.partition("=")[0]
