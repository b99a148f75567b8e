"""A model's switches, held still so that each step sees smooth equations.

A switch is a comparison or a `floor` of something that moves, or a reset's condition. Its mode, the sign of its level
or the whole part of it, is kept in `p` and changes only between steps. Its guards are positive while it is right.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from sweep_kernels.integration.problem import has_branch_point
from sweep_kernels.symbolic.expression import (
    ONE,
    ZERO,
    Expr,
    Vector,
    apply,
    fold,
    rebuild,
    substitute,
    variable,
    where,
)
from sweep_kernels.symbolic.logic import at_most, equal, less, some
from sweep_kernels.symbolic.operations import TINY


@dataclass(frozen=True)
class Switch:
    level: Expr  # smooth, given the modes of the switches inside it
    mode: Expr  # an element of p
    stairs: bool = False  # a `floor`

    @property
    def true_mode(self) -> Expr:
        return apply("floor", self.level) if self.stairs else less(0, self.level) - less(self.level, 0)

    @property
    def guards(self) -> Vector:
        if self.stairs:
            return self.level - self.mode + TINY, self.mode + 1 - self.level
        return (where(equal(self.mode, 0), TINY - abs(self.level), self.mode * self.level),)


@dataclass(frozen=True)
class Trigger:
    """A reset's condition has the sign of this switch's mode, times `orientation`."""

    switch: int
    orientation: int


@dataclass(frozen=True)
class Switched:
    rates: Vector
    switches: tuple[Switch, ...]  # each after those inside it
    triggers: tuple[Trigger, ...]
    watched: Vector

    @property
    def modes(self) -> Vector:
        return tuple(switch.mode for switch in self.switches)

    @cached_property
    def true_modes(self) -> Vector:
        """From t and x alone."""
        known: dict[Expr, Expr] = {}
        for switch in self.switches:
            (known[switch.mode],) = substitute([switch.true_mode], known)
        return tuple(known.values())


def hold_switches(rates: Vector, conditions: Sequence[Expr], watched: Vector, first: int) -> Switched:
    """Steps end at the switches in the `watched` formulas too. The modes take the places of p from `first` on."""
    finder = _Finder(first)
    held = iter(fold([*rates, *conditions, *watched], finder.visit))
    held_rates = tuple(next(held) for _ in rates)
    triggers = tuple(Trigger(*finder.surface(next(held))) for _ in conditions)
    return Switched(held_rates, tuple(finder.switches), triggers, tuple(held))


class _Finder:
    def __init__(self, first: int) -> None:
        self.first = first
        self.switches: list[Switch] = []
        self._surfaces: dict[frozenset[tuple[Expr, str]], tuple[int, float]] = {}

    def _add(self, level: Expr, stairs: bool) -> int:
        self.switches.append(Switch(level, variable("p", self.first + len(self.switches)), stairs))
        return len(self.switches) - 1

    def surface(self, level: Expr) -> tuple[int, int]:
        """The switch at level = 0, and 1 or -1 for its orientation. x > a and heav(a - x) are one surface."""
        weights = _as_sum(level) or {ONE: 1.0}
        scale = weights[min(weights, key=id)]
        form = frozenset((part, f"{weight / scale:.14g}") for part, weight in weights.items())
        if form not in self._surfaces:
            self._surfaces[form] = self._add(level, stairs=False), scale
        index, its_scale = self._surfaces[form]
        return index, 1 if scale / its_scale > 0 else -1

    def _sign(self, level: Expr) -> Expr:
        index, orientation = self.surface(level)
        return orientation * self.switches[index].mode

    def visit(self, each: Expr, args: list[Expr]) -> Expr:
        plain = rebuild(each, args)
        if plain.vectors <= {"p"}:
            return plain
        if each.op in ("lt", "le"):
            sign = self._sign(args[1] - args[0])
            return less(0, sign) if each.op == "lt" else at_most(0, sign)
        if each.op == "floor":
            return self.switches[self._add(args[0], stairs=True)].mode
        # A kink in time can make a pulse, as max(0, sin(t) - 0.99) does. Error control finds a kink in the states.
        if each.op == "abs" and "t" in plain.vectors:
            return where(less(self._sign(args[0]), 0), -args[0], args[0])
        if each.op in ("min", "max") and "t" in plain.vectors:
            rising = less(0, self._sign(args[1] - args[0]))
            return where(rising, *(args if each.op == "min" else args[::-1]))
        if self.switches and has_branch_point(each):
            # A step runs on past a switch before it is cut back. There a root that the switch protects has no value.
            past = some(*(less(switch.mode * switch.level, 0) for switch in self.switches if not switch.stairs))
            return where(past * less(args[0], 0), 0, plain)
        return plain


def _as_sum(formula: Expr) -> dict[Expr, float]:
    """The parts of a sum, with their numerical weights."""

    def visit(each: Expr, args: list[dict[Expr, float]]) -> dict[Expr, float]:
        if each.op == "const":
            return {ONE: each.value}
        if each.op in ("add", "sub", "neg"):
            weights, sign = {} if each.op == "neg" else dict(args[0]), 1 if each.op == "add" else -1
            for part, weight in args[-1].items():
                weights[part] = weights.get(part, 0) + sign * weight
            return weights
        if each.op in ("mul", "div") and each.args[1].op == "const" and each.args[1] is not ZERO:
            factor = each.args[1].value if each.op == "mul" else 1 / each.args[1].value
            return {part: weight * factor for part, weight in args[0].items()}
        if each.op == "mul" and each.args[0].op == "const":
            return {part: weight * each.args[0].value for part, weight in args[1].items()}
        return {each: 1.0}

    return {part: weight for part, weight in fold([formula], visit)[0].items() if weight}
