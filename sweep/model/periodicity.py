"""Reading from a formula's shape whether it repeats in one variable, and with what period.

Each part of the graph is written as  slope * v + (a periodic function of v),  from the leaves up. A sine or a `floor`
of such a part adds a period, and a formula repeats when its slope has cancelled, as it does in t - floor(t).
Nothing is sampled in v, so a pulse is seen however narrow it is.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from sweep.model.remainders import modulo_operands
from sweep_kernels.symbolic.expression import ONE, ZERO, Expr, Vector, apply, evaluate, fold, nodes, rebuild
from sweep_kernels.symbolic.system import Reset

MOST_REPEATS = 100  # of the longest part in a common period; beyond that a stroboscopic map shows too little
_SAME = 1e-12  # the relative difference that rounding can leave between two formulas for one period or slope
_GENERIC_POINTS = 24
_TURNS = {"sin": 2 * math.pi, "cos": 2 * math.pi, "tan": math.pi}
_ODD = ("neg", "sin", "tan", "sinh", "tanh", "asin", "atan", "erf")
_EVEN = ("abs", "cos", "cosh")


@dataclass(frozen=True)
class Repetition:
    """The periods of the parts of some formulas; or, if they do not repeat, the smallest part that is to blame."""

    periods: Vector = ()  # positive formulas in p
    culprit: Expr | None = None


@dataclass(frozen=True)
class _Shape:
    """slope * v + a function that repeats when all the `periods` do."""

    slope: Expr = ZERO
    periods: Vector = ()
    flips_after: Expr | None = None  # a shift that only changes the sign, so that a square repeats after it
    culprit: Expr | None = None

    @property
    def constant(self) -> bool:
        return self.slope is ZERO and not self.periods and self.culprit is None


def condition_shape(reset: Reset) -> Expr:
    """What must repeat of a reset's condition: one that acts in either direction may change its sign."""
    return reset.condition if reset.direction else abs(reset.condition)


def repetition(roots: Sequence[Expr], variable: Expr, inputs: Sequence[float]) -> Repetition:
    """How the formulas repeat in `variable`. `inputs` are typical values of p, near which slopes are compared."""
    reader = _Reader(variable, generic_inputs(inputs))
    smooth = _with_floors(roots)
    periods: list[Expr] = []
    for root, shape in zip(smooth, fold(smooth, reader.shape), strict=True):
        if shape.culprit or shape.slope is not ZERO:
            return Repetition(culprit=shape.culprit or root)
        periods += shape.periods
    return Repetition(tuple(dict.fromkeys(periods)))


def common_multiple(periods: np.ndarray) -> np.ndarray:
    """The least common multiple of each column of (part, point), or NaN. An infinite period is a constant part."""
    moving = np.isfinite(periods)
    longest = np.where(moving, periods, 0).max(axis=0)
    common = np.where(moving.any(axis=0), np.nan, np.inf)
    with np.errstate(all="ignore"):
        ratios = np.where(moving, longest / periods, 1)
    usable = moving.any(axis=0) & ~np.isnan(periods).any(axis=0) & (periods > 0).all(axis=0)
    common[np.isnan(periods).any(axis=0)] = np.nan
    waiting = np.flatnonzero(usable)
    for repeats in range(1, MOST_REPEATS + 1):
        turns = repeats * ratios[:, waiting]
        whole = (abs(turns - np.round(turns)) <= _SAME * turns).all(axis=0)
        common[waiting[whole]] = repeats * longest[waiting[whole]]
        waiting = waiting[~whole]
        if not waiting.size:
            break
    return common


def common_formula(periods: Vector, inputs: np.ndarray) -> Expr | None:
    """One formula for the least common multiple at all the points `inputs` (input, point), if there is one."""
    values = evaluate(periods, p=inputs)
    values = values[:, np.isfinite(values).all(axis=0)]
    multiples = common_multiple(values) / values[0]
    if not multiples.size or not np.ptp(multiples) <= _SAME * multiples[0]:
        return None
    return float(round(multiples[0])) * periods[0]


def generic_inputs(inputs: Sequence[float], varied: Sequence[int] | None = None) -> np.ndarray:
    """(input, point): values near `inputs`, at which nothing coincides by chance. Only those `varied` move."""
    given = np.repeat(np.array(inputs, dtype=float)[:, None], _GENERIC_POINTS, axis=1)
    factors = np.random.default_rng(0).uniform(0.7, 1.3, given.shape)
    moved = slice(None) if varied is None else list(varied)
    given[moved] = np.where(given == 0, factors, given * factors)[moved]
    return given


def _with_floors(roots: Sequence[Expr]) -> Vector:
    """The formulas with each mod(a, b) as a - b floor(a/b), in which the slopes can be seen to cancel."""
    done: dict[Expr, Expr] = {}
    for each in nodes(roots):
        if operands := modulo_operands(each):
            a, b = (done[operand] for operand in operands)
            done[each] = a - b * apply("floor", a / b)
        else:
            done[each] = rebuild(each, [done[arg] for arg in each.args])
    return tuple(done[root] for root in roots)


@dataclass(frozen=True)
class _Reader:
    variable: Expr
    inputs: np.ndarray

    def shape(self, each: Expr, parts: list[_Shape]) -> _Shape:
        if each is self.variable:
            return _Shape(slope=ONE)
        if all(part.constant for part in parts):
            return _Shape()
        if culprit := next((part.culprit for part in parts if part.culprit), None):
            return _Shape(culprit=culprit)
        periods = tuple(dict.fromkeys(period for part in parts for period in part.periods))
        if all(part.slope is ZERO for part in parts):
            return self._of_periodic_parts(each, parts, periods)
        return self._of_sloping_parts(each, [part.slope for part in parts], periods)

    def _of_sloping_parts(self, each: Expr, slopes: list[Expr], periods: Vector) -> _Shape:
        if each.op == "neg":
            return _Shape(-slopes[0], periods)
        if each.op in ("add", "sub"):
            cancels = self._same(slopes[0], slopes[1] if each.op == "sub" else -slopes[1])
            return _Shape(ZERO if cancels else apply(each.op, *slopes), periods)
        if each.op in ("mul", "div") and each.args[1].vectors <= {"p"}:
            return _Shape(apply(each.op, slopes[0], each.args[1]), periods)
        if each.op == "mul" and each.args[0].vectors <= {"p"}:
            return _Shape(each.args[0] * slopes[1], periods)
        if each.op == "floor":
            return _Shape(slopes[0], (*periods, 1 / abs(slopes[0])))
        if each.op in _TURNS:
            period = _TURNS[each.op] / abs(slopes[0])
            return _Shape(ZERO, (*periods, period), None if periods or each.op == "tan" else period / 2)
        if each.op == "where" and slopes[0] is ZERO and self._same(slopes[1], slopes[2]):
            return _Shape(slopes[1], periods)
        return _Shape(culprit=each)

    def _of_periodic_parts(self, each: Expr, parts: list[_Shape], periods: Vector) -> _Shape:
        """A function of periodic parts repeats with them, and twice as often if it does not see their signs."""
        plain = _Shape(ZERO, periods)
        half = next((part.flips_after for part in parts if part.flips_after), None)
        if half is None:
            return plain
        flips = [part.flips_after is not None and self._same(part.flips_after, half) for part in parts]
        stays = [all(self._same(period, half) for period in part.periods) for part in parts]
        if not all(flip or stay for flip, stay in zip(flips, stays, strict=True)):
            return plain
        if each.op in ("mul", "div"):
            odd = flips[0] != flips[1]
        elif each.op == "pow" and each.args[1].op == "const" and each.args[1].value % 1 == 0:
            odd = each.args[1].value % 2 == 1
        elif each.op in _EVEN:
            odd = False
        elif each.op in _ODD or (each.op in ("add", "sub") and all(flips)):
            odd = True
        else:
            return plain
        return replace(plain, flips_after=half) if odd else _Shape(ZERO, (half,))

    def _same(self, a: Expr, b: Expr) -> bool:
        """Whether two formulas in the parameters are one function."""
        if a is b or ZERO in (a, b):
            return a is b
        values = evaluate([a, b], p=self.inputs)
        first, second = values[:, np.isfinite(values).all(axis=0)]
        return bool(first.size and (abs(first - second) <= _SAME * abs(first)).all())
