"""Linear conservation laws: weights w(p) with w . f(t, x, p) = 0 everywhere, so that w . x keeps its initial value.

The rates are sampled exactly (see fingerprints.py), and the laws are the linear dependencies between them. A weight
that changes with the parameters is then identified as a product of their powers, or as a ratio of polynomials.
"""

import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cache

import numpy as np

from sweep.errors import warn
from sweep.model.fingerprints import (
    PRIME,
    dependencies,
    fingerprints,
    from_residue,
    inverse,
    is_arithmetic,
    scramble,
    to_residue,
)
from sweep_kernels.symbolic.expression import (
    ONE,
    TIME,
    ZERO,
    Expr,
    Vector,
    apply,
    evaluate,
    nodes,
    substitute,
    total,
    variables,
)
from sweep_kernels.symbolic.system import System

_MOST_TERMS = 60  # in the numerator or denominator of a weight
_MOST_WORK = 2e7  # operations spent on trying the parameters one by one
_MOST_CHOICES = 6  # other states tried for elimination; each try solves for the laws afresh
_HIGHEST_DEGREE = 4  # of a weight's polynomials; with four parameters, that degree has 70 terms already
# Doubling a parameter multiplies a weight by one of these, if it enters as a plain power.
_POWERS_OF_TWO = {pow(2, power, PRIME): power for power in range(-8, 9)}

Point = tuple[int, ...]  # a residue for each parameter


@dataclass(frozen=True)
class Law:
    """`weights . x` is constant. The weight is 1 on the state `eliminated`, and 0 on those that other laws remove."""

    weights: Vector
    eliminated: int


def find_laws(
    system: System, defaults: Sequence[float], start: Sequence[float], held: Mapping[int, float]
) -> tuple[Law, ...]:
    """The laws that hold for all values of the parameters not in `held`, each with a state to eliminate."""
    p = variables("p", len(defaults))
    rates = substitute(_changes(system), {p[i]: ZERO for i, value in held.items() if value == 0})
    pinned = {p[i]: to_residue(value) for i, value in held.items()}
    x = variables("x", len(rates))
    on_face = [rate is not ZERO and substitute([rate], {x[i]: ZERO})[0] is ZERO for i, rate in enumerate(rates)]
    # Later states are eliminated first. An equation x' = x g is kept, since it gives exact zeros; so are small
    # states, which would lose their digits as the difference of large ones.
    order = sorted(range(len(rates)), key=lambda i: (not on_face[i], abs(start[i])))
    laws = _laws(rates, order, pinned)
    if not laws:
        return ()

    def cost(candidate: tuple[Law, ...]) -> tuple[int, bool, int, int]:
        """In order of weight: laws lost, a pole at the defaults, species eliminated, poles at zero parameters."""
        at_defaults, at_zeros = _poles(candidate, rates, defaults)
        return -len(candidate), at_defaults, sum(on_face[law.eliminated] for law in candidate), at_zeros

    if any(_poles(laws, rates, defaults)):  # e*x + y is better solved for y, since e may be zero
        others = [i for i in order[::-1] if any(law.weights[i].vectors for law in laws)][:_MOST_CHOICES]
        laws = min([laws, *(_laws(rates, [*(j for j in order if j != i), i], pinned) for i in others)], key=cost)
    return laws


def _changes(system: System) -> Vector:
    """Each rate plus each reset's jump, with unrelated functions as factors, so that a law must survive them all."""
    changes = system.rhs
    for k, reset in enumerate(system.resets):
        factor = apply("atan", TIME + k)
        jumps = (after - before for after, before in zip(reset.assignments, system.x, strict=True))
        changes = tuple(change + factor * jump for change, jump in zip(changes, jumps, strict=True))
    return changes


def reduce_system(system: System, laws: Sequence[Law]) -> System:
    """The system in the states that the laws leave free. One always stays, even if nothing moves."""
    laws = laws[: system.n - 1]
    if not laws:
        return system
    kept = [i for i in range(system.n) if all(law.eliminated != i for law in laws)]
    states = dict(zip(kept, variables("x", len(kept)), strict=True))
    for law in laws:
        amount = total(weight * start for weight, start in zip(law.weights, system.start, strict=True))
        states[law.eliminated] = amount - total(law.weights[i] * states[i] for i in kept)
    replacements = {system.x[i]: state for i, state in states.items()}
    return System(
        rhs=substitute([system.rhs[i] for i in kept], replacements),
        inputs=system.inputs,
        start=tuple(system.start[i] for i in kept),
        states=substitute(system.states, replacements),
        resets=tuple(reset.in_variables(replacements, kept) for reset in system.resets),
    )


def _poles(laws: Sequence[Law], rates: Sequence[Expr], defaults: Sequence[float]) -> tuple[bool, int]:
    """Whether a weight is infinite at the defaults, and how many parameters make one so at 0 but not the rates."""
    weights = [weight for law in laws for weight in law.weights]
    used = [each.value[1] for each in nodes(weights) if each.op == "var"]
    p = np.repeat(np.array(defaults)[:, None], len(used) + 1, axis=1)
    p[used, range(len(used))] = 0  # one parameter in each column, and none in the last
    broken = ~np.isfinite(evaluate(weights, p=p)).all(axis=0)
    broken &= np.isfinite(evaluate(rates, p=p, x=np.linspace(0.3, 0.7, len(rates)), t=[0.5])).all(axis=0)
    return bool(broken[-1]), int(broken[:-1].sum())


def _laws(rates: Sequence[Expr], order: Sequence[int], pinned: dict[Expr, int]) -> tuple[Law, ...]:
    # Weights are made of parameters, and of functions of parameters alone, such as exp(-k).
    leaves = [each for each in nodes(rates) if each.vectors == {"p"} and not (is_arithmetic(each) or each in pinned)]
    ordered, cost = [rates[i] for i in order], len(rates) ** 3 + len(rates) * len(nodes(rates))

    @cache
    def solved(point: Point) -> dict[int, list[int]]:
        return dependencies(fingerprints(ordered, len(rates), pinned | dict(zip(leaves, point, strict=True))))

    def weight(row: int, column: int) -> Expr | None:
        return _identify(lambda point: solved(point)[row][column], leaves, len(leaves) * cost < _MOST_WORK)

    laws = []
    for row in solved(_point(0, len(leaves))):
        found = [weight(row, order.index(i)) for i in range(len(rates))]
        weights = tuple(each for each in found if each is not None)
        if len(weights) == len(rates):
            laws.append(Law(weights, order[row]))
        else:
            warn(
                "A weighted sum of the states is conserved, but its weights are too involved to use. Equilibria may "
                "seem neutral or be missed: remove one state by hand."
            )
    return tuple(sorted(laws, key=lambda law: law.eliminated))


@cache
def _point(seed: int, size: int) -> Point:
    return tuple(scramble("point", seed, index) for index in range(size))


def _identify(function: Callable[[Point], int], leaves: Sequence[Expr], affordable: bool) -> Expr | None:
    """The formula of a rational function of the leaves, from its values: many of them, if that is `affordable`."""
    base, other = _point(0, len(leaves)), _point(1, len(leaves))
    value = function(base)
    if value == function(other):
        return _polynomial([value], [()], leaves)
    powers = _powers_at_once(function, base)
    if powers is None:
        if not affordable:
            return None
        doubled = [function((*base[:k], 2 * base[k] % PRIME, *base[k + 1 :])) for k in range(len(leaves))]
        powers = {k: _POWERS_OF_TWO.get(each * inverse(value) % PRIME) for k, each in enumerate(doubled)}
    # Take out the parameters that enter as plain powers, and fit what is left.
    above = tuple(k for k, power in powers.items() for _ in range(power or 0))
    below = tuple(k for k, power in powers.items() for _ in range(-(power or 0)))
    rest = [k for k, power in powers.items() if power is None]
    for degree in range(_HIGHEST_DEGREE + 1):
        terms = [term for size in range(degree + 1) for term in itertools.combinations_with_replacement(rest, size)]
        if len(terms) > _MOST_TERMS:
            break
        top, bottom = [above + term for term in terms], [below + term for term in terms]
        points = [_point(seed, len(leaves)) for seed in range(2 * len(terms))]
        # numerator - value * denominator = 0 is linear in the coefficients of both.
        rows = [[_product(term, point) for point in points] for term in top]
        rows += [[-function(point) * _product(term, point) % PRIME for point in points] for term in bottom]
        for fit in dependencies(rows).values():
            numerator = _polynomial(fit[: len(terms)], top, leaves)
            denominator = _polynomial(fit[len(terms) :], bottom, leaves)
            return numerator / denominator if numerator and denominator else None
    return None


def _powers_at_once(function: Callable[[Point], int], base: Point) -> dict[int, int | None] | None:
    """Multiply each leaf by its own prime. A product of a few powers then changes by a fraction that shows them all."""
    primes = _primes(len(base))
    scaled = function(tuple(prime * each % PRIME for prime, each in zip(primes, base, strict=True)))
    ratio = from_residue(scaled * inverse(function(base)) % PRIME)
    powers: dict[int, int | None] = {}
    for k, prime in enumerate(primes):
        power = 0
        while ratio and (step := (ratio.numerator % prime == 0) - (ratio.denominator % prime == 0)):
            ratio, power = ratio / Fraction(prime) ** step, power + step
        powers[k] = power
    return powers if ratio == 1 else None


@cache
def _primes(count: int) -> list[int]:
    found = (n for n in itertools.count(2) if all(n % divisor for divisor in range(2, math.isqrt(n) + 1)))
    return list(itertools.islice(found, count))


def _product(term: tuple[int, ...], point: Point) -> int:
    return math.prod(point[k] for k in term) % PRIME


def _polynomial(residues: Sequence[int], terms: Sequence[tuple[int, ...]], leaves: Sequence[Expr]) -> Expr | None:
    result = ZERO
    for residue, term in zip(residues, terms, strict=True):
        coefficient = from_residue(residue)
        if coefficient is None:
            return None
        result += math.prod((leaves[k] for k in term), start=ONE * float(coefficient))
    return result
