"""Exact tests of identities between graphs, by evaluating them modulo a large prime (Schwartz-Zippel).

Arithmetic is exact, so neither rounding nor the sizes of terms matter. Any other function counts as an unknown
function of its arguments: an identity that is found holds everywhere, but sin^2 + cos^2 = 1 is not found.
"""

import hashlib
import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import lru_cache

from sweep_kernels.symbolic.expression import Expr, nodes

PRIME = 2**127 - 1
_SIMPLE_DENOMINATOR = 10_000  # such fractions lie 1e-8 apart, so a constant seldom passes for one by chance
_ROUNDING = 1e-14  # what a few operations on typed decimals leave of an exact fraction
_SMALL_TERM = 2**56  # one random residue in 2^14 is a ratio of two such numbers; near 2^63, every one would be
_HIGHEST_POWER = 64  # a higher one counts as an unknown function, as exact fractions would grow too long


@lru_cache(maxsize=4096)
def as_fraction(value: float) -> Fraction:
    """The simple number that a constant stands for, such as 1/10 for 1 - 0.9."""
    simple = Fraction(value).limit_denominator(_SIMPLE_DENOMINATOR)
    return simple if abs(simple - value) <= _ROUNDING * abs(value) else Fraction(f"{value:.15g}")


def inverse(a: int) -> int:
    return pow(a, -1, PRIME) if a % PRIME else 0


def to_residue(value: float) -> int:
    fraction = as_fraction(value)
    return fraction.numerator * inverse(fraction.denominator) % PRIME


def from_residue(residue: int) -> Fraction | None:
    """The fraction of small terms with this residue, if there is one (Wang's rational reconstruction)."""
    # Euclid's algorithm, in which numerator = residue * denominator (mod PRIME) holds at every step.
    last_numerator, numerator = PRIME, residue
    last_denominator, denominator = 0, 1
    while numerator > _SMALL_TERM:
        quotient = last_numerator // numerator
        last_numerator, numerator = numerator, last_numerator - quotient * numerator
        last_denominator, denominator = denominator, last_denominator - quotient * denominator
    return Fraction(numerator, denominator) if abs(denominator) <= _SMALL_TERM else None


def scramble(*key: object) -> int:
    """A residue that looks random but is the same in every run."""
    return int.from_bytes(hashlib.blake2b(repr(key).encode(), digest_size=16).digest()) % PRIME


def is_arithmetic(each: Expr) -> bool:
    if each.op == "pow":
        return each.args[1].op == "const" and each.args[1].value % 1 == 0 and abs(each.args[1].value) <= _HIGHEST_POWER
    return each.op in ("add", "sub", "mul", "div", "neg", "const")


def fingerprints(roots: Sequence[Expr], count: int = 1, known: Mapping[Expr, int] | None = None) -> list[list[int]]:
    """Each root at `count` random points, at all of which the nodes in `known` have the residues given."""
    known = known or {}
    found: dict[Expr, list[int]] = {}
    for each in nodes(roots):
        found[each] = [known[each]] * count if each in known else _residues(each, [found[a] for a in each.args], count)
    return [found[root] for root in roots]


def _residues(each: Expr, args: list[list[int]], count: int) -> list[int]:
    points = zip(*args, strict=True)
    match each.op:
        case "const" if math.isfinite(each.value):
            return [to_residue(each.value)] * count
        case "var" | "const":
            return [scramble(each.value, point) for point in range(count)]
        case "add":
            return [(a + b) % PRIME for a, b in points]
        case "sub":
            return [(a - b) % PRIME for a, b in points]
        case "neg":
            return [-a % PRIME for (a,) in points]
        case "mul":
            return [a * b % PRIME for a, b in points]
        case "div":
            inverses = {b: inverse(b) for b in set(args[1])}
            return [a * inverses[b] % PRIME for a, b in points]
        case "pow" if is_arithmetic(each):
            power = int(each.args[1].value)
            return [pow(a if power > 0 else inverse(a), abs(power), PRIME) for a, _ in points]
        case "where":  # b + [c] (a - b), which is linear in the branches
            return [(b + scramble("true", c) * (a - b)) % PRIME for c, a, b in points]
    return [scramble(each.op, point) for point in points]


def is_zero(graph: Expr) -> bool:
    return fingerprints([graph]) == [[0]]


def dependencies(rows: Sequence[Sequence[int]]) -> dict[int, list[int]]:
    """For each row that depends on earlier ones, the weights, 1 on itself, that make the rows sum to zero.

    The weights are zero on every other dependent row, which makes them unique.
    """
    basis: list[tuple[int, list[int]]] = []
    found = {}
    for index, given in enumerate(rows):
        width = len(given)
        row = [*given, *(int(other == index) for other in range(len(rows)))]
        for pivot, base in basis:
            if factor := row[pivot]:
                row = [(a - factor * b) % PRIME for a, b in zip(row, base, strict=True)]
        pivot = next(column for column, entry in enumerate(row) if entry)
        if pivot >= width:
            found[index] = row[width:]
        else:
            scale = inverse(row[pivot])
            basis.append((pivot, [entry * scale % PRIME for entry in row]))
    return found
