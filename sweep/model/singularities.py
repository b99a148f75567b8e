"""Mending rate laws that are 0/0 at one point, such as Hodgkin and Huxley's (v + 40)/(1 - exp(-(v + 40)/10)).

A factor f(u) with a simple zero at u = 0 is written u * (f(u)/u). If u then cancels against another factor, what is
left is smooth: f(u)/u is a Taylor series near 0, so its value and its derivatives keep their accuracy there.
"""

from collections import Counter
from collections.abc import Sequence
from itertools import product
from math import factorial

from sweep.model.fingerprints import is_zero
from sweep.model.special import below_seam
from sweep_kernels.symbolic.derivatives import directional
from sweep_kernels.symbolic.expression import (
    ONE,
    ZERO,
    Expr,
    Vector,
    apply,
    constant,
    fold,
    nodes,
    rebuild,
    total,
    where,
)

Factors = Counter[Expr]  # each factor and its power

_NEAR = 0.25  # here the series' truncation and the quotient's rounding are both near 1e-14 in the third derivative
_MOST_FACTORS = 24  # a longer product is taken as one factor, since every pair of factors is tried
_LONGEST_LINE = 200  # operations in a formula that is tested for being linear; each test differentiates it
_MINUS_ONE = constant(-1)

# f(u)/u as a series in u, or for odd f in u^2.
_SERIES = {
    "expm1": [1 / factorial(k + 1) for k in range(13)],
    "sin": [(-1) ** k / factorial(2 * k + 1) for k in range(7)],
    "sinh": [1 / factorial(2 * k + 1) for k in range(7)],
}


def remove_singularities(roots: Sequence[Expr]) -> Vector:
    """The same functions, with their limits filled in. Graphs with no such point come back unchanged."""
    if not any(each.op in ("exp", "tanh", *_SERIES) for each in nodes(roots)):
        return tuple(roots)
    known: dict[Expr, Factors] = {}

    def visit(each: Expr, args: list[Expr]) -> Expr:
        result = rebuild(each, args)
        return _mended(result, known) if result.op in ("mul", "div") else result

    return fold(roots, visit)


def _factors(graph: Expr, known: dict[Expr, Factors]) -> Factors:
    stack = [graph]
    while stack:
        each = stack.pop()
        if each in known:
            continue
        parts = _parts(each)
        if waiting := [part for part, _ in parts if part not in known]:
            stack += [each, *waiting]
            continue
        found: Factors = Counter()
        for part, power in parts:
            found.update({factor: count * power for factor, count in known[part].items()})
        simple = parts and sum(map(abs, found.values())) <= _MOST_FACTORS
        known[each] = found if simple else Counter({each: 1})
    return known[graph]


def _parts(each: Expr) -> list[tuple[Expr, int]]:
    if each.op in ("mul", "div"):
        return [(each.args[0], 1), (each.args[1], 1 if each.op == "mul" else -1)]
    if each.op == "neg":
        return [(each.args[0], 1), (_MINUS_ONE, 1)]
    if each.op == "pow" and each.args[1].op == "const" and each.args[1].value in (-2, -1, 2, 3):
        return [(each.args[0], int(each.args[1].value))]
    return []


def _vanishing(factor: Expr, known: dict[Expr, Factors]) -> tuple[str, Expr, Expr] | None:
    """f, u and the rest, if the factor is f(u) * rest for an f that is zero at u = 0."""
    if factor.op in (*_SERIES, "tanh"):
        return factor.op, factor.args[0], ONE
    if factor.op not in ("add", "sub"):
        return None
    # a - b = b (a/b - 1), which fits if a/b is a product of exponentials. b is the side with fewer of them.
    sides = [factor.args[0], factor.args[1] if factor.op == "sub" else -factor.args[1]]
    counts = [sum(each.op == "exp" for each in _factors(side, known)) for side in sides]
    (a, b), sign = (sides, 1) if counts[0] >= counts[1] else (sides[::-1], -1)
    ratio = Counter(_factors(a, known))
    ratio.subtract(_factors(b, known))
    others = Counter({each: power for each, power in ratio.items() if each.op != "exp" and power})
    if not any(counts) or any(each.vectors for each in others) or _multiplied(others) is not ONE:
        return None
    return "expm1", total(power * each.args[0] for each, power in ratio.items() if each.op == "exp"), sign * b


def _over_u(function: str, u: Expr) -> tuple[Expr, Expr]:
    """A numerator and denominator of f(u)/u, of which neither is zero near u = 0."""
    near = below_seam(abs(u), _NEAR)
    series, step = ZERO, u if function == "expm1" else u * u
    for coefficient in _SERIES["sinh" if function == "tanh" else function][::-1]:
        series = series * step + coefficient
    return where(near, series, apply(function, u)), where(near, apply("cosh", u) if function == "tanh" else ONE, u)


def _is_small(graph: Expr) -> bool:
    """Whether it is short enough to be a straight line, judged without walking through a large graph."""
    stack = [graph]
    for _ in range(_LONGEST_LINE):
        stack += stack.pop().args
        if not stack:
            return True
    return False


def _ratio(above: Expr, below: Expr) -> Expr | None:
    """above/below, if both are the same straight line in some variable, but for a factor."""
    if above is below:
        return ONE
    if not (_is_small(above) and _is_small(below)):
        return None
    shared = set(nodes([above]))
    for each in sorted((e for e in nodes([below]) if e.op == "var" and e in shared), key=lambda e: e.value[0] != "x"):
        slopes = directional([above, below], {each: ONE})
        if ZERO not in slopes and each not in nodes(slopes) and is_zero(above * slopes[1] - below * slopes[0]):
            return slopes[0] / slopes[1]
    return None


def _mended(graph: Expr, known: dict[Expr, Factors]) -> Expr:
    original = factors = _factors(graph, known)
    forms = {factor: form for factor in factors if factor.vectors and (form := _vanishing(factor, known))}
    for factor, form in forms.items():
        # u may cancel against a plain factor, or against the u of another such factor on the other side.
        for partner in [None, *(other for other in forms if factors[other] * factors[factor] < 0)]:
            trial = Counter(factors)
            if partner:
                trial.update(_split(trial, partner, forms[partner], known))
            inner = _split(trial, factor, form, known)
            if _cancel(inner, trial, form[1], known):
                trial.update(inner)
                factors = trial
                break
    return graph if factors is original else _multiplied(factors)


def _split(factors: Factors, factor: Expr, form: tuple[str, Expr, Expr], known: dict[Expr, Factors]) -> Factors:
    """Write f(u) as (f(u)/u) * u: the quotient replaces f(u) in `factors`, and the factors of u are returned."""
    function, u, rest = form
    power = factors.pop(factor, 0)
    top, bottom = _over_u(function, u)
    for each, count in ((rest, power), (top, power), (bottom, -power)):
        factors[each] += count
    return Counter({each: count * power for each, count in _factors(u, known).items()})


def _cancel(inner: Factors, outer: Factors, u: Expr, known: dict[Expr, Factors]) -> bool:
    """Cancel the factors of u against the others, in place, and say whether that removes a 0/0."""
    cancelled = False
    for mine, other in product([each for each, count in known[u].items() if count > 0 and each.vectors], list(outer)):
        if inner[mine] * outer[other] >= 0:
            continue
        if (ratio := _ratio(other, mine)) is not None:
            power = min(abs(inner[mine]), abs(outer[other])) * (1 if outer[other] > 0 else -1)
            inner[mine] += power
            outer[other] -= power
            outer[ratio] += power
            # A parameter that cancels beside a state that does not, as in sin(k*x)/k, is left as written.
            cancelled |= mine.vectors >= u.vectors - {"p"}
    return cancelled


def _multiplied(factors: Factors) -> Expr:
    sides = [ONE, ONE]
    for factor, power in sorted(factors.items(), key=lambda item: len(item[0].vectors - {"p"})):
        sides[power < 0] *= factor ** abs(power)
    return sides[0] / sides[1]
