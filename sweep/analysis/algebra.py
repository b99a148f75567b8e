"""Expression graphs as SymPy expressions, and those as text. Symbols are built directly: no text is ever parsed."""

import math
import operator
from collections import Counter
from collections.abc import Callable, Collection, Sequence
from functools import cache
from typing import Any

import numpy as np
import sympy
from sympy.printing.latex import LatexPrinter
from sympy.printing.str import StrPrinter

from sweep.analysis.findings import Formula
from sweep.analysis.notation import symbol
from sweep.model.fingerprints import as_fraction
from sweep.model.model import Model
from sweep.model.remainders import with_plain_remainders
from sweep_kernels.symbolic.expression import Expr, fold

Symbolic = Any  # a SymPy expression

_LONGEST_FACTORED = 150  # operations


def _indicator(relation: Callable[..., Symbolic]) -> Callable[..., Symbolic]:
    return lambda a, b: sympy.Piecewise((1, relation(a, b)), (0, True))


# Every other operation has the same name in SymPy.
_OPERATIONS: dict[str, Callable[..., Symbolic]] = {
    **{name: getattr(operator, name) for name in ("add", "sub", "mul", "neg", "pow", "abs")},
    **{name: _indicator(getattr(sympy, name.capitalize())) for name in ("lt", "le", "eq", "ne")},
    "div": operator.truediv,
    "min": sympy.Min,
    "max": sympy.Max,
    "where": lambda condition, a, b: sympy.Piecewise((a, sympy.Ne(condition, 0)), (b, True)),
    "expm1": lambda a: sympy.exp(a) - 1,
    "log10": lambda a: sympy.log(a, 10),
    "jn": sympy.besselj,
    "yn": sympy.bessely,
}


class _Sum(sympy.Symbol):
    """A sum of parameters that is worked with as one symbol, and printed as itself."""

    total: Symbolic


class Variable(sympy.Symbol):
    """The variable of a polynomial, by whose powers its terms are printed."""


class Symbols:
    """A model's names as symbols. An input that is kept has the sign of its value; the others are exact numbers."""

    def __init__(self, model: Model, inputs: np.ndarray, kept: Collection[int]) -> None:
        names = [*model.parameters, *(f"{state}(0)" for state in model.states)]
        self.states = [sympy.Symbol(name, real=True) for name in model.states]
        self.inputs = [exact(value) for value in inputs]
        self.values = {}
        for index in kept:
            sign = {1: "positive", -1: "negative", 0: "real"}[int(np.sign(inputs[index]))]
            name = sympy.Symbol(names[index], **{sign: True})
            self.inputs[index], self.values[name] = name, self.inputs[index]

    def convert(self, roots: Sequence[Expr], x: Sequence[Symbolic]) -> list[Symbolic]:
        def visit(each: Expr, args: list[Symbolic]) -> Symbolic:
            if each.op == "var":
                return (x if each.value[0] == "x" else self.inputs)[each.value[1]]
            if each.op == "const":
                return sympy.pi if each.value == math.pi else exact(each.value)
            return (_OPERATIONS.get(each.op) or getattr(sympy, each.op))(*args)

        return list(fold(with_plain_remainders(roots), visit))

    def lump(self, expressions: list[Symbolic]) -> list[Symbolic]:
        """Treat sums of parameters, such as the (d + r) of -d*x - r*x, as symbols, which keeps formulas short.

        Only a sum with a parameter of its own qualifies. Being free of the other symbols, it hides no cancellation.
        """
        sums: dict[Symbolic, Symbolic] = {}

        def collect(total: Symbolic) -> Symbolic:
            groups: dict[Symbolic, Symbolic] = {}
            for term in total.args:
                coefficient, rest = term.as_independent(*self.states, as_Add=False)
                groups[rest] = groups.get(rest, 0) + coefficient
            return sympy.Add(*(stand_in(coefficient) * rest for rest, coefficient in groups.items()))

        def stand_in(total: Symbolic) -> Symbolic:
            if not total.is_Add or not total.free_symbols <= self.values.keys() or len(self.values) <= 3:
                return total
            sign = -1 if self.value(total) < 0 else 1
            return sympy.Mul(sign, sums.setdefault(sign * total, sympy.Dummy()))

        collected = [each.replace(lambda part: part.is_Add, collect) for each in expressions]
        uses = Counter(name for each in (*collected, *sums) for name in each.free_symbols)
        changes = {}
        for total, dummy in sums.items():
            changes[dummy] = total
            if any(uses[name] == 1 for name in total.free_symbols) and self.value(total) > 0:
                changes[dummy] = _Sum(f"({formula(total)})", **{"positive" if total.is_positive else "real": True})
                changes[dummy].total = total
                self.values[changes[dummy]] = total.xreplace(self.values)
        return [each.xreplace(changes) for each in collected]

    def value(self, expression: Symbolic, point: dict[Symbolic, Symbolic] | None = None) -> float:
        """The value at the given inputs, or NaN if it is not a finite real number."""
        result = expression.xreplace(self.values | (point or {})).evalf(30)
        return float(result) if result.is_number and result.is_real else math.nan


def exact(value: float) -> Symbolic:
    return sympy.Rational(as_fraction(float(value)))


class _Order:
    """Terms as people write them: a polynomial's high powers first, and what is subtracted last."""

    def _as_ordered_terms(self, expression: Symbolic, order: object = None) -> list[Symbolic]:
        def rank(term: Symbolic) -> tuple[int, bool]:
            powers = [power for base, power in term.as_powers_dict().items() if isinstance(base, Variable)]
            return -sum(powers), term.could_extract_minus_sign()

        return sorted(expression.as_ordered_terms(), key=rank)


class _Latex(_Order, LatexPrinter):
    def _print_Symbol(self, name: Symbolic, style: str = "plain") -> str:
        return f"({self._print(name.total)})" if isinstance(name, _Sum) else symbol(name.name).latex


class _Text(_Order, StrPrinter):
    """Close to the syntax of a model. E and I may be the user's names, so SymPy's constants are spelled out."""

    def _print_Piecewise(self, cases: Symbolic) -> str:
        text = self._print(cases.args[-1].expr)
        for value, condition in cases.args[-2::-1]:
            text = f"if({self._print(condition)})then({self._print(value)})else({text})"
        return text

    def _print_Exp1(self, _: Symbolic) -> str:
        return "exp(1)"

    def _print_ImaginaryUnit(self, _: Symbolic) -> str:
        return "sqrt(-1)"


def formula(expression: Symbolic) -> Formula:
    expression = expression.total if isinstance(expression, _Sum) else expression
    decimals = [each for each in expression.atoms(sympy.Rational) if each.q > 16 and (each * 10**12).is_Integer]
    expression = expression.xreplace({each: sympy.Float(each, 15) for each in decimals if abs(each) < 1000})
    latex = _Latex({"imaginary_unit": "ri", "ln_notation": True}).doprint(expression)
    return Formula(_Text({"full_prec": False}).doprint(expression).replace("**", "^"), latex)


@cache
def factor(expression: Symbolic) -> Symbolic:
    """As SymPy's `factor`, but far quicker for formulas with many parameters."""
    if expression.is_Mul:
        return sympy.Mul(*map(factor, expression.args))
    if expression.is_Pow and expression.exp.is_Integer:
        return factor(expression.base) ** expression.exp
    if not expression.is_Add or expression.is_number or expression.has(sympy.Piecewise, sympy.Heaviside):
        return expression
    if calls := {each: sympy.Dummy() for each in sorted(expression.atoms(sympy.Function), key=sympy.default_sort_key)}:
        return factor(expression.xreplace(calls)).xreplace({dummy: each for each, dummy in calls.items()})
    together = sympy.together(expression)
    if not together.is_Add:
        return factor(together) if together.is_Mul and sympy.denom(together).free_symbols else _factor_sum(expression)
    return _factor_sum(together)


def _factor_sum(total: Symbolic) -> Symbolic:
    _, rest = sympy.sring(total, field=True)
    parts = []
    # A parameter seldom has a power. If p = a v + b, then p / gcd(a, b) has no factors, and no search is needed.
    while 1 in (degrees := rest.degrees()):
        slope = rest.diff(rest.ring.gens[degrees.index(1)])
        common = slope.gcd(rest)
        parts.append(rest.exquo(common).as_expr().as_content_primitive())
        rest = common
    number = sympy.Mul(*(content for content, _ in parts))
    signs = [-1 if part.could_extract_minus_sign() else 1 for _, part in parts]
    last = sympy.Mul.make_args(sympy.factor(rest.as_expr()))
    return sympy.Mul(number, *signs, *last, *(sign * part for sign, (_, part) in zip(signs, parts, strict=True)))


def roots_in(expression: Symbolic) -> set[Symbolic]:
    """What stands under square roots."""
    return {each.base for each in expression.atoms(sympy.Pow) if each.exp.is_Rational and each.exp.q == 2}


def adds_roots(expression: Symbolic) -> bool:
    return any(roots_in(each) for each in expression.atoms(sympy.Add))


def tidy(expression: Symbolic) -> Symbolic:
    """The shorter of the expression and its factors. Factoring a long one, or one with roots, seldom pays."""
    if sympy.count_ops(expression) > _LONGEST_FACTORED or adds_roots(expression):
        return expression
    return min(factor(expression), expression, key=sympy.count_ops)
