"""An initial value problem as the integrators see it, and the transforms that make one from another."""

from dataclasses import dataclass, replace

from sweep_kernels.symbolic.derivatives import directional
from sweep_kernels.symbolic.expression import Expr, Vector, apply, nodes, substitute, variable, variables, where
from sweep_kernels.symbolic.logic import less
from sweep_kernels.symbolic.structure import per_capita
from sweep_kernels.symbolic.system import System

# The kinds of variable, which differ in how their error is measured.
SIGNED = "signed"
AMOUNT = "amount"  # never negative
SPECIES = "species"  # x' = x g, so it keeps its sign and can return from any depth
LOGARITHM = "logarithm"  # of the size of a species
TANGENT = "tangent"  # part of a unit vector

ABSENT = -1e300  # stands for log 0, and unlike -inf survives subtraction

# A point's record, which the time loop takes up and hands back: these fields, the variables, the observer's memory.
OUTCOME, TIME, STEP, END, STEPS, BUDGET, LAST_EXCESS, STIFF_STEPS, POINT, FIELDS = range(10)
# The settings, which follow the model's inputs in p. ATOL is zero when automatic.
# HANDICAP is the cost of a stiff step, in explicit ones.
RTOL, ATOL, LONGEST_STEP, PATIENCE, CEILING, HANDICAP, SETTINGS = range(7)


@dataclass(frozen=True)
class Problem:
    rhs: Vector
    inputs: int
    kinds: tuple[str, ...]
    states: Vector  # the model's states, from x and p

    @classmethod
    def of(cls, system: System, nonnegative: bool) -> "Problem":
        rhs = system.rhs
        if nonnegative and any(each.op in ("sqrt", "pow") and not _whole_power(each) for each in nodes(rhs)):
            # A trial stage may overshoot zero, where a fractional power has no value.
            rhs = substitute(rhs, {x: where(less(x, 0), 0, x) for x in system.x})
        other = AMOUNT if nonnegative else SIGNED
        return cls(rhs, system.inputs, tuple(SPECIES if g else other for g in per_capita(system)), system.x)

    @property
    def n(self) -> int:
        return len(self.rhs)

    @property
    def x(self) -> Vector:
        return variables("x", self.n)

    @property
    def initial(self) -> Vector:
        """The model's initial state."""
        return variables("p", self.inputs)[self.inputs - len(self.states) :]

    def setting(self, index: int) -> Expr:
        return variable("p", self.inputs + index)

    def at(self, formulas: Vector, x: Vector, t: Expr) -> Vector:
        """Formulas in this problem's variables, at another point."""
        return substitute(formulas, {variable("t"): t, **dict(zip(self.x, x, strict=True))})

    def watching(self, formulas: Vector) -> Vector:
        """Formulas in the model's states, in this problem's variables."""
        return substitute(formulas, dict(zip(self.x, self.states, strict=False)))


def _whole_power(each: Expr) -> bool:
    return each.op == "pow" and each.args[1].op == "const" and each.args[1].value % 1 == 0


def in_logarithms(problem: Problem, system: System) -> Problem:
    """Follow u = log |x| for each species, by u' = g: it cannot underflow, and steady decay takes long steps."""
    rates = per_capita(system)
    states = tuple(
        where(less(start, 0), -1, 1) * apply("exp", x) if g else x
        for x, g, start in zip(system.x, rates, problem.initial, strict=True)
    )
    rhs = [g or f for g, f in zip(rates, problem.rhs, strict=False)] + list(problem.rhs[system.n :])
    kinds = tuple(LOGARITHM if kind == SPECIES else kind for kind in problem.kinds)
    return Problem(substitute(rhs, dict(zip(system.x, states, strict=True))), problem.inputs, kinds, states)


def with_tangents(problem: Problem, count: int) -> Problem:
    """Add the variational equations v' = J v for `count` vectors."""
    n, rhs = problem.n, problem.rhs
    for k in range(1, count + 1):
        rhs += directional(problem.rhs, dict(zip(problem.x, variables("x", (k + 1) * n)[-n:], strict=True)))
    return replace(problem, rhs=rhs, kinds=problem.kinds + (TANGENT,) * (n * count))
