"""Systems of equations as kernels see them: expressions in `x`, `p` and `t`, with no names."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from sweep_kernels.symbolic.derivatives import jacobian
from sweep_kernels.symbolic.expression import Expr, Vector, substitute, variables


@dataclass(frozen=True)
class Reset:
    """A jump from x to `assignments`, when `condition` passes through zero in the given direction.

    Resets that fall due together are applied in their order, each to the result of the one before. A jump that
    carries another reset's condition through zero sets that one off too, but none acts twice in one instant
    unless it `repeats`. A condition that starts at zero has not passed through it.
    """

    condition: Expr  # of t, x and p; it may itself jump, as mod(t, 1) - 0.5 does
    direction: int  # 1 from negative to positive, -1 from positive to negative, 0 either way
    assignments: Vector  # every variable just after the jump, from t, p and x just before; x[i] itself if it stays
    repeats: bool = False  # whether it acts each time that jumps carry its condition through zero, as SBML's events do

    def in_variables(self, replacements: Mapping[Expr, Expr], kept: Sequence[int]) -> "Reset":
        """The same reset of the variables `kept`, after a substitution."""
        condition, *assignments = substitute([self.condition, *(self.assignments[i] for i in kept)], replacements)
        return Reset(condition, self.direction, tuple(assignments), self.repeats)


@dataclass(frozen=True)
class System:
    """x' = rhs(t, x, p).

    `p` holds the model's parameters and then its initial values. The variables `x` need not be the model's states:
    a conservation law removes one, and a change of coordinates replaces some.
    """

    rhs: Vector
    inputs: int  # the length of p
    start: Vector  # x at t = 0, from p
    states: Vector  # the model's states, from x and p
    resets: tuple[Reset, ...] = ()

    @property
    def n(self) -> int:
        return len(self.rhs)

    @property
    def x(self) -> Vector:
        return variables("x", self.n)

    @property
    def formulas(self) -> Vector:
        """All that decides the motion: the rates, then each reset's condition and assignments."""
        return (*self.rhs, *(each for reset in self.resets for each in (reset.condition, *reset.assignments)))

    @property
    def autonomous(self) -> bool:
        return not any("t" in each.vectors for each in self.formulas)

    @cached_property
    def jacobian(self) -> tuple[tuple[Expr, ...], ...]:
        return jacobian(self.rhs, self.x)
