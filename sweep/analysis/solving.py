"""Solving f(x) = 0 as one would by hand: split on factors, substitute for what enters linearly, and take roots.

As in a paper, a state that has been found stays in the other equations under its name, so formulas stay short.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import sympy

from sweep.analysis.algebra import Symbolic, factor, tidy

_MOST_SYMBOLS = 6  # in a Groebner basis, unknowns included; with more it is too slow to find and too long to read


@dataclass(frozen=True)
class Case:
    """Values for some states, for which `equations` are still to be made zero by the `unknowns`."""

    equations: tuple[Symbolic, ...]
    unknowns: tuple[Symbolic, ...]
    solved: dict[Symbolic, Symbolic]  # the values may hold each other's names, but never in a circle
    nonzero: tuple[Symbolic, ...]  # what has been divided by
    triangular: bool = False  # a Groebner basis has been taken

    def in_full(self, expression: Symbolic) -> Symbolic:
        while expression.has(*self.solved):
            expression = expression.xreplace(self.solved)
        return expression

    def without(self, equation: Symbolic) -> "Case":
        return replace(self, equations=tuple(each for each in self.equations if each != equation))


def first_case(rates: list[Symbolic], unknowns: list[Symbolic]) -> Case:
    powers = (power for rate in rates for power in rate.atoms(sympy.Pow))
    below = {power.base for power in powers if power.exp.is_negative and power.base.has(*unknowns)}
    return Case(tuple(rates), tuple(unknowns), {}, tuple(sorted(below, key=sympy.default_sort_key)))


def split(case: Case) -> list[Case] | None:
    """Simpler cases that together hold the same solutions, for typical parameters. None if this one is final."""
    if any(_vanishes(case.in_full(each)) for each in case.nonzero):
        return []
    if _hides_a_zero(case):
        return [_written_out(case)]
    nonzero = tuple(each for each in case.nonzero if each.has(*case.unknowns))
    excluded = {part for each in nonzero for part in _factors(each, case.unknowns) or ()}
    found = (_factors(equation, case.unknowns) for equation in case.equations)
    choices = [[part for part in factors if part not in excluded] for factors in found if factors is not None]
    if not all(choices):
        return []
    case = replace(case, equations=tuple(dict.fromkeys(sympy.Mul(*factors) for factors in choices)), nonzero=nonzero)
    for factors in choices:
        if len(factors) > 1:  # each case takes one factor as zero, and those before it as not
            rest = case.without(sympy.Mul(*factors)).equations
            return [
                replace(case, equations=(part, *rest), nonzero=(*nonzero, *factors[:k]))
                for k, part in enumerate(factors)
            ]
    return next(_steps(case), None)


def numerators(case: Case) -> list[Symbolic]:
    """The equations of a final case, without their denominators and the factors that cannot vanish."""
    found = (_factors(equation, case.unknowns) for equation in case.equations)
    return list(dict.fromkeys(sympy.Mul(*factors) for factors in found if factors is not None))


def polynomial(equation: Symbolic, unknown: Symbolic) -> Symbolic | None:
    return equation.as_poly(unknown) if equation.has(unknown) and equation.is_polynomial(unknown) else None


def _factors(equation: Symbolic, unknowns: tuple[Symbolic, ...]) -> list[Symbolic] | None:
    """The distinct factors of the numerator that an unknown can make zero. None if it is zero already."""
    numerator = factor(equation).as_numer_denom()[0]
    if numerator == 0:
        return None
    bases = (each.base if each.is_Pow and each.exp.is_positive else each for each in sympy.Mul.make_args(numerator))
    return sorted({each for each in bases if each.has(*unknowns) and not each.is_nonzero}, key=_size)


def _vanishes(expression: Symbolic) -> bool:
    """Whether it is zero or undefined whatever its symbols are, as judged at one arbitrary point."""
    names = sorted(expression.free_symbols, key=str)
    point = {name: sympy.Rational(sympy.prime(20 + k), -97 if name.is_negative else 97) for k, name in enumerate(names)}
    value = expression.xreplace(point).evalf(20, chop=1e-90)
    return bool(value == 0 or value.has(sympy.zoo, sympy.nan))


def _hides_a_zero(case: Case) -> bool:
    """Whether an equation, or a coefficient in it, is zero once the names of solved states are written out."""
    for equation in (each for each in case.equations if each.has(*case.solved)):
        numerator = factor(equation).as_numer_denom()[0]
        polynomials = (polynomial(numerator, x) for x in case.unknowns)
        parts = [numerator, *(c for p in polynomials if p is not None for c in p.coeffs())]
        if any(part.has(*case.solved) and _vanishes(case.in_full(part)) for part in parts):
            return True
    return False


def _written_out(case: Case) -> Case:
    return replace(case, equations=tuple(case.in_full(each).expand() for each in case.equations))


def _size(expression: Symbolic) -> tuple[int, object]:
    return sympy.count_ops(expression), sympy.default_sort_key(expression)


def _steps(case: Case) -> Iterator[list[Case]]:
    """The ways to go on, the easiest first."""

    def others(p: Symbolic) -> bool:
        return bool(p.free_symbols & (set(case.unknowns) - {p.gen}))

    polynomials = [(p, e) for e in case.equations for x in case.unknowns if (p := polynomial(e, x)) is not None]
    polynomials.sort(
        key=lambda pair: (others(pair[0]), pair[0].degree(), pair[0].LC().has(*case.unknowns), _size(pair[1]))
    )
    for p, equation in polynomials:
        rest = case.without(equation)
        if p.degree() == 1:
            slope, offset = tidy(equation.diff(p.gen)), tidy(equation.xreplace({p.gen: sympy.S.Zero}))
            found = [_with_value(replace(rest, nonzero=(*case.nonzero, slope)), p.gen, -offset / slope)]
            flat = replace(case, equations=(slope, offset, *rest.equations))
            yield [*found, flat] if slope.has(*case.unknowns) else found
        elif p.degree() == 2 and not others(p):  # the formulas for cubics and quartics say less than the polynomial
            yield [_with_value(rest, p.gen, root) for root in _quadratic_roots(p)]
    if len(case.equations) < 2 or case.triangular or not all(e.is_polynomial(*case.unknowns) for e in case.equations):
        return
    equations = [factor(each).as_numer_denom()[0] for each in _written_out(case).equations]
    if len(sympy.Tuple(*equations).free_symbols) <= _MOST_SYMBOLS:
        basis = sympy.groebner(equations, *case.unknowns, order="lex", field=True)
        yield [replace(case, equations=tuple(basis.exprs), triangular=True)]


def _quadratic_roots(p: Symbolic) -> list[Symbolic]:
    a, b, c = (tidy(-each if p.LC().could_extract_minus_sign() else each) for each in p.all_coeffs())
    discriminant = tidy(b * b - 4 * a * c)
    return [] if discriminant.is_negative else [(-b + sign * sympy.sqrt(discriminant)) / (2 * a) for sign in (1, -1)]


def _with_value(case: Case, unknown: Symbolic, value: Symbolic) -> Case:
    unknowns = tuple(each for each in case.unknowns if each != unknown)
    change = {unknown: value} if value.has(*unknowns) or sympy.count_ops(value) <= 2 else {}
    return replace(
        case,
        equations=tuple(each.xreplace(change) for each in case.equations),
        unknowns=unknowns,
        solved=case.solved | {unknown: value},
        nonzero=tuple(each.xreplace(change) for each in case.nonzero),
    )
