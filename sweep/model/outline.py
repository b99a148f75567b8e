"""A model as plain names, numbers and graphs: what every source of models gives, and what is printed as text."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from graphlib import TopologicalSorter

from sweep.model.remainders import modulo_operands
from sweep_kernels.symbolic.expression import (
    TIME,
    ZERO,
    Expr,
    Vector,
    apply,
    evaluate,
    nodes,
    substitute,
    variables,
    where,
)
from sweep_kernels.symbolic.system import Reset, System

_ROUNDING = 1e-14  # NumPy and the kernels can differ by this much on one formula
_MARK_OFFSET, _MARK_OF_ZERO = 2.3456789e-13, 2.3456789e-290


@dataclass(frozen=True)
class ValueSet:
    """A `set` block. One that cannot be used keeps its `fault`, which is an error only when the set is chosen."""

    values: Mapping[str, float]
    t_end: float | None = None
    dt: float | None = None
    fault: str = ""
    ignored: tuple[str, ...] = ()  # entries that are neither the model's names nor common options: perhaps misspelled


@dataclass(frozen=True, kw_only=True)
class Outline:
    """Graphs are in the vectors x (states), p (`input_names`) and t."""

    states: tuple[str, ...]
    parameters: tuple[str, ...]
    defaults: tuple[float, ...] = field(repr=False)  # in the order of `input_names`
    equations: Vector = field(repr=False, compare=False)
    # The formulas for the initial values that follow parameters or other states, by the state's place.
    starts: Mapping[int, Expr] = field(default_factory=dict, repr=False, compare=False)
    resets: tuple[Reset, ...] = field(default=(), repr=False, compare=False)  # one for each `global` line
    auxiliaries: Mapping[str, Expr] = field(default_factory=dict, repr=False, compare=False)
    quantities: Mapping[str, Expr] = field(default_factory=dict, repr=False, compare=False)  # parts to print by name
    t_end: float | None = field(default=None, repr=False)
    dt: float | None = field(default=None, repr=False)
    description: str = field(default="", repr=False)  # the comments at the top
    labels: Mapping[str, str] = field(default_factory=dict, repr=False, compare=False)
    sets: Mapping[str, ValueSet] = field(default_factory=dict, repr=False, compare=False)

    @property
    def input_names(self) -> tuple[str, ...]:
        """The names of the vector p: parameters, then states for their initial values."""
        return self.parameters + self.states

    def as_system(self) -> System:
        """The equations as written, with their start and resets in the form that kernels take."""
        x, start = variables("x", len(self.states)), self._start()
        resets = []
        for reset in self.resets:
            if reset.direction == 0:  # as in XPPAUT, it also acts on a start at which its condition is zero
                before: dict[Expr, Expr] = {TIME: ZERO, **dict(zip(x, start, strict=True))}
                condition, *after = substitute([reset.condition, *reset.assignments], before)
                start = tuple(where(apply("eq", condition, 0), *pair) for pair in zip(after, start, strict=True))
                if operands := modulo_operands(reset.condition):  # mod(a, b) vanishes without changing sign
                    reset = replace(reset, condition=apply("sin", math.pi * operands[0] / operands[1]))
            if reset.condition is not TIME:  # which is never zero again
                resets.append(reset)
        return System(self.equations, len(self.defaults), start, x, tuple(resets))

    def follow_mark(self, state: int) -> float:
        """The value in a state's place in p that stands for "as its formula gives", where that varies over a run.

        It is the default to 12 digits, for whatever reads p, and yet no value that one would type or an axis hold.
        """
        return self.defaults[len(self.parameters) + state] * (1 + _MARK_OFFSET) or _MARK_OF_ZERO

    def _start(self) -> Vector:
        """A state follows its formula while its own place in p holds the mark, or the formula's value."""
        start = list(variables("p", len(self.defaults))[len(self.parameters) :])
        for i in starts_in_order(self.starts):
            (formula,) = substitute([self.starts[i]], dict(zip(variables("x", len(start)), start, strict=True)))
            own, mark = start[i], self.follow_mark(i)
            agrees = apply("le", abs(own - formula), _ROUNDING * abs(own))
            # Each difference is 0, but has the derivative 1, so that the start still responds to its own value.
            unmarked = where(agrees, formula + (own - _without_derivative(own)), own)
            start[i] = where(apply("eq", own, mark), formula + (own - mark), unmarked)
        return tuple(start)


def _without_derivative(value: Expr) -> Expr:
    """The same number, from about 1e-44 to 1e248, as a step function."""
    return apply("floor", value * 2.0**200) * 2.0**-200


def starts_in_order(starts: Mapping[int, Expr]) -> list[int]:
    """The states that have a formula, each after those that it uses. A circle raises graphlib's CycleError."""
    uses = {i: [each.value[1] for each in nodes([start]) if _is_state(each)] for i, start in starts.items()}
    return [i for i in TopologicalSorter(uses).static_order() if i in starts]


def initial_values(starts: Mapping[int, Expr], inputs: list[float], count: int) -> list[float]:
    """The `count` initial values at the end of `inputs`, with those that have a formula worked out."""
    values = inputs[len(inputs) - count :]
    for i in starts_in_order(starts):
        values[i] = float(evaluate([starts[i]], x=values, p=inputs)[0])
    return values


def _is_state(each: Expr) -> bool:
    return each.op == "var" and each.value[0] == "x"
