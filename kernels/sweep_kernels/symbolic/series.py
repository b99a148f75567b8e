"""Taylor coefficients of expression graphs, by the recurrences of automatic differentiation.

If y = f(a) then y' = f'(a) a', so k y_k = Σ j a_j s_(k-j), where s is the series of the slope f'(a). That one rule
serves every function in the table of slopes. Products, quotients and powers have shorter rules of their own.
A comparison is taken to keep the value that it has at the start.
"""

from collections.abc import Iterable, Mapping, Sequence, Set

from sweep_kernels.symbolic.derivatives import SLOPES, STEPS
from sweep_kernels.symbolic.expression import ONE, ZERO, Expr, Vector, apply, fold, nodes, rebuild, total, where
from sweep_kernels.symbolic.logic import equal, less, some

LARGEST_MULTIPLIED_POWER = 16  # five products at most


def with_powers_multiplied(roots: Sequence[Expr]) -> Vector:
    """Whole powers as products, whose series exist where the base is zero too."""

    def multiplied(base: Expr, power: int) -> Expr:
        if power < 2:
            return base if power else ONE
        half = multiplied(base, power // 2)
        return half * half * (base if power % 2 else ONE)

    def visit(each: Expr, args: list[Expr]) -> Expr:
        power = args[1].value if each.op == "pow" and args[1].op == "const" else None
        if power is None or power % 1 or abs(power) > LARGEST_MULTIPLIED_POWER:
            return rebuild(each, args)
        return multiplied(args[0], int(power)) if power > 0 else 1 / multiplied(args[0], int(-power))

    return fold(roots, visit)


def affine(each: Expr, moving: Set[str]) -> tuple[Expr, Expr, Expr]:
    """(c, d, u) with each = c + d u, where c and d do not depend on the vectors in `moving`."""
    changing = [arg for arg in each.args if arg.vectors & moving]
    if len(changing) != 1 or each.op not in ("add", "sub", "neg", "mul"):
        return ZERO, ONE, each
    constant, slope, inner = affine(changing[0], moving)

    def with_changing(value: Expr, fixed: Expr | None = None) -> Expr:
        return rebuild(each, [value if arg is changing[0] else fixed or arg for arg in each.args])

    return with_changing(constant), with_changing(slope, None if each.op == "mul" else ZERO), inner


def _sum_of_products(pairs: Iterable[tuple[Expr, Expr]]) -> Expr:
    return total(a * b for a, b in pairs)


class Series:
    """The coefficients of any formula along a path. `path` gives those of the variables that move, and may grow."""

    def __init__(self, path: Mapping[Expr, list[Expr]]) -> None:
        self.path = path
        self.moving = frozenset().union(*(each.vectors for each in path))
        self._known: dict[Expr, list[Expr]] = {}
        self._bases: dict[Expr, None] = {}  # of roots and powers

    def of(self, roots: Sequence[Expr], k: int) -> Vector:
        """The coefficient k of each root. The path must be known that far."""
        for each in nodes(roots):  # from the leaves up, so that the recursion stays shallow
            self._at(each, k)
        return tuple(self._at(root, k) for root in roots)

    def leaves_branch_point(self, order: int) -> Expr:
        """Whether the base of a root or power is zero and on the move, so that the series is not the solution's."""
        return some(*(
            equal(base, 0) * less(0, total(abs(self._at(base, k)) for k in range(1, order + 1)))
            for base in list(self._bases)
        ))  # fmt: skip

    def _at(self, y: Expr, k: int) -> Expr:
        if k == 0:
            return y
        if y.op == "var":
            return self.path[y][k] if y in self.path and k < len(self.path[y]) else ZERO
        if y.op in STEPS or not y.vectors & self.moving:
            return ZERO
        known = self._known.setdefault(y, [y])
        while len(known) <= k:
            known.append(self._next(y, len(known)))
        return known[k]

    def _next(self, y: Expr, k: int) -> Expr:
        at, (a, *others) = self._at, y.args
        if y.op in ("add", "sub", "neg"):
            return apply(y.op, *(at(arg, k) for arg in y.args))
        if y.op == "where":
            return where(a, at(others[0], k), at(others[1], k))
        if y.op in ("min", "max"):
            first = less(a, others[0]) if y.op == "min" else less(others[0], a)
            return where(first, at(a, k), at(others[0], k))
        # In each sum the terms with the newest coefficients come last, so that the rest need not wait for them.
        inner = range(1, k)
        if y.op == "mul" and a is others[0]:
            half = _sum_of_products((at(a, j), at(a, k - j)) for j in reversed(range((k + 1) // 2)))
            return half + half + (at(a, k // 2) * at(a, k // 2) if k % 2 == 0 else ZERO)
        if y.op == "mul":
            return _sum_of_products((at(a, j), at(others[0], k - j)) for j in (*_from_the_middle(k), 0, k))
        if y.op == "div":
            known = _sum_of_products((at(y, j), at(others[0], k - j)) for j in (*_from_the_middle(k), 0))
            return (at(a, k) - known) * (1 / others[0])
        if y.op == "sqrt":
            known = _sum_of_products((at(y, j), at(y, k - j)) for j in inner if j < k - j)
            middle = at(y, k // 2) * at(y, k // 2) if k % 2 == 0 else ZERO
            return (at(a, k) - middle - 2 * known) * self._reciprocal(a, 2 * y)
        if y.op == "pow" and not others[0].vectors & self.moving:  # from a y' = b y a'
            terms = (((others[0] * (k - j) - j) * at(a, k - j), at(y, j)) for j in (*inner, 0))
            return _sum_of_products(terms) * (self._reciprocal(a, a) * (1 / k))
        if y.op == "log":  # from a y' = a'
            return (at(a, k) - _sum_of_products((j * at(y, j), at(a, k - j)) for j in inner) * (1 / k)) * (1 / a)
        slopes = zip(y.args, SLOPES[y.op](y, *y.args), strict=True)
        return total(self._chained(arg, ZERO + slope, k) for arg, slope in slopes)

    def _chained(self, argument: Expr, slope: Expr, k: int) -> Expr:
        """One argument's part in the general rule. Functions of c + d u share the terms j u_j, whatever c and d are."""
        _, scale, u = affine(argument, self.moving)
        moved = [j for j in (*_from_the_middle(k), k) if self._at(u, j) is not ZERO]
        return _sum_of_products((j * self._at(u, j), self._at(slope, k - j)) for j in moved) * (scale * (1 / k))

    def _reciprocal(self, base: Expr, divisor: Expr) -> Expr:
        """Zero for a base of zero: a power of an absent species stays zero."""
        self._bases[base] = None
        return where(equal(base, 0), 0, 1 / divisor)


def _from_the_middle(k: int) -> list[int]:
    return sorted(range(1, k), key=lambda j: abs(2 * j - k))
