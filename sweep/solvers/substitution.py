"""Fewer equations with the same roots: a state that an equation holds linearly is solved for, and put in the others.

A gating variable, or a protein with first-order decay, goes this way, and most such models are left with one equation.
"""

from collections.abc import Iterator
from dataclasses import dataclass

from sweep_kernels.symbolic.balances import balances
from sweep_kernels.symbolic.derivatives import directional
from sweep_kernels.symbolic.expression import ONE, ZERO, Expr, Vector, fold, nodes, substitute

NEVER_ZERO = ("exp", "cosh")
MOST_KEPT = 2  # states that a proof can take: its boxes multiply too fast in more dimensions


@dataclass(frozen=True)
class Reduced:
    equations: Vector
    kept: Vector  # the states that they hold
    states: Vector  # all the states, from those
    divisors: Vector  # no root is lost where none of these is zero


def reduced(equations: Vector, x: Vector) -> Reduced:
    left, kept, states, divisors = list(equations), list(x), x, []
    while True:
        for place, equation in enumerate(left):
            left[place], dropped = _essential(equation)
            divisors += dropped
        every_choice = list(_choices(left, kept))
        choices = [each for each in every_choice if "x" not in each.coefficient.vectors]
        if len(x) > MOST_KEPT:  # a coefficient that holds other states may vanish among them, and is the last resort
            choices += sorted(every_choice, key=lambda each: len(set(kept).intersection(nodes([each.equation]))))
        if len(kept) == 1 or not choices:
            return Reduced(tuple(left), tuple(kept), states, tuple(dict.fromkeys(divisors)))
        choice = choices[0]
        solved = {choice.state: -substitute([choice.equation], {choice.state: ZERO})[0] / choice.coefficient}
        del left[choice.replaces]
        kept.remove(choice.state)
        left, states = list(substitute(left, solved)), substitute(states, solved)
        divisors = [*substitute(divisors, solved), choice.coefficient, choice.multiplier]


@dataclass(frozen=True)
class _Choice:
    state: Expr
    coefficient: Expr  # of the state in `equation`
    equation: Expr
    replaces: int  # the place of an equation, which went into this one with the factor `multiplier`
    multiplier: Expr


def _choices(equations: list[Expr], x: list[Expr]) -> Iterator[_Choice]:
    own = [(equation, place, ONE) for place, equation in enumerate(equations)]
    sums = [(each.formula, each.place, each.multiplier) for each in balances(equations)]
    for equation, place, multiplier in [*own, *sums]:
        for state in x:
            (slope,) = directional([equation], {state: ONE})
            if slope is not ZERO and _degree(equation, state) == 1:
                yield _Choice(state, substitute([slope], {state: ZERO})[0], equation, place, multiplier)


def _degree(formula: Expr, state: Expr) -> int:
    """0 or 1, or more for anything that is not linear in the state."""

    def visit(each: Expr, degrees: list[int]) -> int:
        if each.op in ("add", "sub", "neg"):
            return max(degrees)
        if each.op == "mul" or (each.op == "div" and not degrees[1]):
            return sum(degrees)
        return 2 if any(degrees) else int(each is state)

    return int(fold([formula], visit)[0])


def _essential(equation: Expr) -> tuple[Expr, list[Expr]]:
    """The equation without its outer factors, such as a time constant; and those of them that might be zero."""
    dropped = []
    while equation.op in ("mul", "div", "neg"):
        first, last = equation.args[0], equation.args[-1]
        if equation.op == "mul" and (first.op in NEVER_ZERO or "x" not in first.vectors):
            first, last = last, first
        if equation.op == "mul" and last.op not in NEVER_ZERO:
            if "x" in last.vectors:
                break
            dropped.append(last)
        equation = first
    return equation, dropped
