"""An initial value problem as the integrators see it, and the transforms that make one from another."""

from dataclasses import dataclass, replace

from sweep_kernels.symbolic.derivatives import directional
from sweep_kernels.symbolic.expression import (
    ONE,
    Expr,
    Vector,
    apply,
    fold,
    rebuild,
    substitute,
    variable,
    variables,
    where,
)
from sweep_kernels.symbolic.logic import equal, less
from sweep_kernels.symbolic.structure import factors
from sweep_kernels.symbolic.system import System

# The kinds of variable, which differ in how their error is measured.
SIGNED = "signed"
AMOUNT = "amount"  # never negative
SPECIES = "species"  # x' = x g, so it keeps its sign and can return from any depth
LOGARITHM = "logarithm"  # of the size of a species
TANGENT = "tangent"  # part of a unit vector

ABSENT = -1e300  # stands for log 0, and unlike -inf survives subtraction

# A point's record, which the time loop takes up and hands back: these fields, the variables, the observer's memory.
# LAST_RESET is the number, from 1, of the reset that acted last, at RESET_TIME.
OUTCOME, TIME, STEP, END, STEPS, BUDGET, LAST_EXCESS, STIFF_STEPS, LAST_RESET, RESET_TIME, POINT, FIELDS = range(12)
# The settings, which follow the model's inputs in p. ATOL is zero when automatic.
# HANDICAP is the cost of a stiff step, in explicit ones.
RTOL, ATOL, LONGEST_STEP, PATIENCE, CEILING, HANDICAP, SETTINGS = range(7)


@dataclass(frozen=True)
class Tangent:
    """A solution of the variational equations: the derivative of the states by their start, or by an input too."""

    parts: Vector  # among the problem's variables
    by: int | None = None  # that input's place in p
    relative: bool = False  # for a species that is held as a logarithm, it is the derivative of that

    @property
    def direction(self) -> dict[Expr, Expr]:
        moved = dict(zip(variables("x", len(self.parts)), self.parts, strict=True))
        return moved if self.by is None else {**moved, variable("p", self.by): ONE}


@dataclass(frozen=True)
class Problem:
    rhs: Vector
    inputs: int
    kinds: tuple[str, ...]
    states: Vector  # the model's states, from x and p
    initial: Vector  # the same at the start, from p
    tangents: tuple[Tangent, ...] = ()
    switches: bool = False  # whether the loop stops at switches or resets
    narrow: Vector = ()  # parts of the equations, in the model's states, that no step may pass over: see bumps.py

    @classmethod
    def of(cls, system: System, nonnegative: bool) -> "Problem":
        species = [rate is not None for rate in factors(system.rhs)]
        for reset in system.resets:  # a species stays one if its resets only scale it, and cannot change its sign
            for i, factor in enumerate(factors(reset.assignments)):
                species[i] &= factor is ONE or (factor is not None and nonnegative)
        kinds = tuple(SPECIES if each else AMOUNT if nonnegative else SIGNED for each in species)
        # A trial stage may carry an amount below zero, where a fractional power has no value.
        clamps = {x: apply("max", 0, x) for x, kind in zip(system.x, kinds, strict=True) if kind == AMOUNT}

        def clamped(each: Expr, args: list[Expr]) -> Expr:
            fractional = has_branch_point(each) and each.op in ("sqrt", "pow")
            return rebuild(each, [*substitute(args[:1], clamps), *args[1:]] if fractional else args)

        return cls(fold(system.rhs, clamped), system.inputs, kinds, system.x, system.start)

    @property
    def n(self) -> int:
        return len(self.rhs)

    @property
    def x(self) -> Vector:
        return variables("x", self.n)

    def setting(self, index: int) -> Expr:
        return variable("p", self.inputs + index)

    def at(self, formulas: Vector, x: Vector, t: Expr) -> Vector:
        """Formulas in this problem's variables, at another point."""
        return substitute(formulas, {variable("t"): t, **dict(zip(self.x, x, strict=True))})

    def watching(self, formulas: Vector) -> Vector:
        """Formulas in the model's states, in this problem's variables."""
        return substitute(formulas, dict(zip(self.x, self.states, strict=False)))


def has_branch_point(each: Expr) -> bool:
    """Whether this operation has no value where its first argument is negative."""
    whole_power = each.op == "pow" and each.args[1].op == "const" and each.args[1].value % 1 == 0
    return each.op in ("sqrt", "pow", "log", "log10") and not whole_power


def in_logarithms(problem: Problem) -> Problem:
    """Follow u = log |x| for each species, by u' = g: it cannot underflow, and steady decay takes long steps."""
    n = len(problem.states)
    rhs, states = list(problem.rhs), list(problem.states)
    for i, (x, per_head) in enumerate(zip(problem.states, factors(problem.rhs[:n]), strict=True)):
        if problem.kinds[i] == SPECIES:
            rhs[i] = per_head or where(equal(x, 0), 0, rhs[i] / x)
            states[i] = where(less(problem.initial[i], 0), -1, 1) * apply("exp", x)
    kinds = tuple(LOGARITHM if kind == SPECIES else kind for kind in problem.kinds)
    in_states = substitute(rhs, dict(zip(problem.states, states, strict=True)))
    return replace(problem, rhs=in_states, kinds=kinds, states=tuple(states))


def with_tangents(problem: Problem, by: tuple[int | None, ...]) -> Problem:
    """Add the variational equations v' = J v + ∂f/∂p for one vector to each entry of `by`; None leaves out ∂f/∂p."""
    n, x = problem.n, variables("x", (1 + len(by)) * problem.n)
    tangents = tuple(
        Tangent(x[(k + 1) * n : (k + 2) * n], index, LOGARITHM in problem.kinds) for k, index in enumerate(by)
    )
    rhs = problem.rhs + tuple(rate for each in tangents for rate in directional(problem.rhs, each.direction))
    return replace(problem, rhs=rhs, kinds=problem.kinds + (TANGENT,) * (n * len(by)), tangents=tangents)
