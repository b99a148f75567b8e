"""What is said of a symbolic solution: when it is positive, which equilibria it gives, and its linearisation."""

import math
from collections.abc import Sequence

import numpy as np
import sympy

from sweep.analysis.algebra import Symbolic, Symbols, Variable, adds_roots, factor, formula, roots_in, tidy
from sweep.analysis.findings import Formula, Inequality, Linearisation, Solution
from sweep.analysis.hurwitz import hurwitz_matrix, sign_changes
from sweep.analysis.solving import Case, polynomial

_SHORT = 120  # operations in a formula that is still worth more than one in the states' names
_WORTH = 12  # operations that a formula may grow by to be free of other states
_LONGEST = 600
_HIGHEST_ORDER = 6
_NEAR, _NEAR_ZERO = 1e-6, 1e-12  # a point lies on a solution within these shares of a state and of the largest


def brief_form(symbols: Symbols, case: Case, value: Symbolic) -> Symbolic:
    """The value in the parameters alone, or with other states' names if that is much shorter."""
    named = tidy(value.xreplace({name: each for name, each in case.solved.items() if each.is_Atom}))
    full = case.in_full(value)
    if full != named and sympy.count_ops(full) <= _SHORT and not roots_in(full):
        named = min(named, tidy(full), key=lambda each: sympy.count_ops(each) + _WORTH * each.has(*case.solved))
    # Turn each bracket to the sign that it has here: s/(K - h*s) rather than -s/(h*s - K).
    sign, parts = 1, []
    for base, power in (part.as_base_exp() for part in sympy.Mul.make_args(named)):
        turned = named.is_Mul and base.is_Add and power.is_Integer
        turned = turned and (
            symbols.value(case.in_full(base)) < 0 or all(t.could_extract_minus_sign() for t in base.args)
        )
        sign *= (-1) ** power if turned else 1
        parts.append((-base if turned else base) ** power)
    return sympy.Mul(sign, *parts)


def describe(
    symbols: Symbols,
    full: list[Symbolic],
    shown: list[Symbolic],
    unknowns: Sequence[Symbolic],
    equations: list[Symbolic],
) -> Solution:
    names = [each.name for each in symbols.states]
    at, changes = dict(zip(symbols.states, full, strict=True)), None
    if len(unknowns) == len(equations) == 1 and (p := polynomial(equations[0], unknowns[0])) is not None:
        equations = [sympy.Add(*(tidy(c) * Variable(p.gen.name) ** power for (power,), c in p.terms()))]
        coefficients = [symbols.value(each.xreplace(at)) for each in p.all_coeffs()]
        changes = sign_changes(coefficients) if np.isfinite(coefficients).all() else None
    conditions = [] if unknowns else _positivity(shown, symbols.states)
    margins = {each: symbols.value(each.xreplace(at)) for each in conditions or ()}
    values = [math.nan] if unknowns else [symbols.value(each) for each in full]
    return Solution(
        state=dict(zip(names, map(formula, shown), strict=True)),
        unknowns=tuple(each.name for each in unknowns),
        equations=tuple(map(formula, equations)),
        sign_changes=changes,
        positive_if=tuple(Inequality(formula(each), margin, margin > 0) for each, margin in margins.items()),
        never_positive=conditions is None,
        value=dict(zip(names, values, strict=True)) if np.isfinite(values).all() else None,
    )


def _positivity(values: list[Symbolic], names: list[Symbolic]) -> list[Symbolic] | None:
    """What must be positive for the values other than zero to be real and positive. None if they never are."""
    # No formula leads back to its own state, so the states in it may be taken as positive by the other conditions.
    positive = {name: sympy.Symbol(name.name, positive=True) for name in names}
    roots = sorted({root for each in values for root in roots_in(each)}, key=sympy.default_sort_key)
    pending = [each.xreplace(positive) for each in (*roots, *values) if each != 0]
    conditions: list[Symbolic] = []
    while pending:
        # A short condition often settles the sign of a factor in the longer ones.
        pending = sorted((_undecided_part(each, conditions) for each in pending), key=sympy.count_ops)
        first = pending.pop(0)
        if first.is_negative:
            return None
        if not first.is_positive:
            conditions.append(first)
    return [each.xreplace({new: old for old, new in positive.items()}) for each in conditions]


def _undecided_part(expression: Symbolic, positive: list[Symbolic]) -> Symbolic:
    """Something of the same sign, without the factors whose sign is known."""
    sign, factors = 1, []
    for part in sympy.Mul.make_args(expression if roots_in(expression) else factor(expression)):
        base, power = part.as_base_exp()
        if not power.is_Integer:
            base, power = (1 if power.is_Rational and power.q == 2 else part), 1
        if base == 1 or power % 2 == 0:
            continue
        known = _sign(base, positive)
        sign *= known or 1
        factors += [] if known else [_without_root(base, positive)]
    return sympy.Mul(sign * factors[0], *factors[1:]) if factors else sympy.Integer(sign)


def _without_root(expression: Symbolic, positive: list[Symbolic]) -> Symbolic:
    """When the terms of b + k sqrt(D) have opposite signs, it has the sign of k (k^2 D - b^2)."""
    for root in roots_in(expression) if expression.is_Add else ():
        b = expression.xreplace({sympy.sqrt(root): sympy.S.Zero})
        term = expression - b
        sign = _sign(term, positive)
        if (
            len(roots_in(expression)) == 1
            and term.has(sympy.sqrt(root))
            and not term.is_Add
            and sign * _sign(b, positive) < 0
        ):
            return _undecided_part(sign * (term**2 - b**2), positive)
    return expression


def _sign(expression: Symbolic, positive: list[Symbolic]) -> int:
    """1 or -1 if it is known, and otherwise 0."""
    plain = expression.xreplace({sympy.sqrt(root): sympy.Dummy(positive=True) for root in roots_in(expression)})
    for sign in (1, -1):
        if (sign * plain).is_positive or any((sign * expression - each).expand().is_nonnegative for each in positive):
            return sign
    return 0


def passes_through(symbols: Symbols, states: list[Symbolic], equations: list[Symbolic], point: np.ndarray) -> bool:
    """Whether the solution gives this equilibrium."""
    at = dict(zip(symbols.states, map(sympy.Float, point.tolist()), strict=True))
    values = np.array([symbols.value(each, at) for each in states])
    if not (abs(values - point) <= _NEAR * abs(point) + _NEAR_ZERO * (abs(point).max() or 1)).all():
        return False
    # A root is near if moving the point by a millionth changes the equation by more than its value.
    nudged = [at | {x: value * (1 + _NEAR) + _NEAR_ZERO} for x, value in at.items()]
    residuals = [(symbols.value(e, at), [symbols.value(e, near) for near in nudged]) for e in equations]
    return all(abs(here) <= sum(abs(each - here) for each in around) for here, around in residuals)


def jacobian_on_face(rates: list[Symbolic], x: list[Symbolic], values: list[Symbolic]) -> Symbolic:
    """The Jacobian where the numbers among `values` hold. For x' = x g with x present, g = 0 leaves x dg/dx."""
    numbers = {name: value for name, value in zip(x, values, strict=True) if value.is_Number}
    matrix = sympy.Matrix(rates).jacobian(x)
    for i, (rate, name) in enumerate(zip(rates, x, strict=True)):
        if values[i] != 0 and values[i] != name and rate.is_rational_function(name) and rate.xreplace({name: 0}) == 0:
            growth = sympy.Add(*(term / name for term in sympy.Add.make_args(rate)))
            matrix[i, i] = name * growth.diff(name)
    return matrix.xreplace(numbers).applyfunc(_tidy_if_cheap)


def _tidy_if_cheap(expression: Symbolic) -> Symbolic:
    """Putting fractions with several denominators, or many symbols, over one is slow and makes them longer."""
    below = {each.base for each in expression.atoms(sympy.Pow) if each.exp.is_negative and each.base.is_Add}
    return tidy(expression) if not below or (len(below) == 1 and len(expression.free_symbols) <= 7) else expression


def is_plain(values: list[Symbolic]) -> bool:
    """Whether putting these values into a Jacobian may leave it short."""
    return not any(map(adds_roots, values)) and sum(map(sympy.count_ops, values)) <= _SHORT / 2


def _blocks(matrix: Symbolic) -> list[Symbolic]:
    """The diagonal blocks of the matrix in block-triangular order. Its polynomial is the product of theirs."""
    return [matrix[group, group] for group in matrix.strongly_connected_components()]


def linearise(matrix: Symbolic, eigenvalue: str, *, short_only: bool = False) -> Linearisation | None:
    """The matrix and its characteristic polynomial, leaving out what is too long to read."""
    n, limit = matrix.rows, _SHORT if short_only else _LONGEST

    shorten = tidy if short_only else _tidy_if_cheap

    def readable(expression: Symbolic) -> Formula | None:
        return formula(expression) if sympy.count_ops(expression) <= limit else None

    if matrix.has(sympy.nan, sympy.zoo) or any(sympy.count_ops(entry) > limit for entry in matrix):
        return None
    entries = tuple(tuple(map(formula, row)) for row in matrix.tolist())
    if n > _HIGHEST_ORDER:
        return Linearisation(entries)
    # Expanding in stand-ins for the entries keeps each coefficient a sum of their products.
    stand_ins = {entry: entry if entry.is_Number else sympy.Dummy() for entry in matrix}
    back, s = {name: entry for entry, name in stand_ins.items()}, Variable(eigenvalue)
    general = matrix.applyfunc(stand_ins.get).charpoly(sympy.Dummy())
    plain = [each.xreplace(back) for each in general.all_coeffs()]
    a = [shorten(each) for each in plain]
    coefficients = [each for each in map(readable, a[1:]) if each]
    if len(coefficients) < n or (short_only and sum(map(sympy.count_ops, a)) > _SHORT / 2):
        return None if short_only else Linearisation(entries)
    blocks = [block.charpoly(sympy.Dummy()).all_coeffs() for block in _blocks(matrix.applyfunc(stand_ins.get))]
    product = sympy.Mul(*(sum(shorten(c.xreplace(back)) * s**k for k, c in enumerate(each[::-1])) for each in blocks))
    factored = readable(product) if len(blocks) > 1 else None
    if not 1 < n <= 4 or len(blocks) > 1 or sum(map(sympy.count_ops, a)) > _SHORT:
        return Linearisation(entries, tuple(coefficients), factored)
    names = [sympy.Dummy() for _ in a]  # or the determinant would expand the coefficients
    last = shorten(
        sympy.Matrix(hurwitz_matrix(names, n - 1, sympy.S.Zero)).det().xreplace(dict(zip(names, a, strict=True)))
    )
    hopf = formula(last) if sympy.count_ops(last) <= _SHORT else None
    return Linearisation(entries, tuple(coefficients), factored, hopf, bool(last == 0 or last.is_nonzero))
