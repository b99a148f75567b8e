"""What an integration method gives to the time loop."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from sweep_kernels.symbolic.expression import Operand, Vector

# The variables at the share θ of a step, as formulas in the step's start `x`, its length `h` and its `dense` output.
Interpolant = Callable[[Operand], Vector]


@dataclass(frozen=True)
class Request:
    """What a method is asked for."""

    method: str  # a key of METHODS
    nonnegative: bool = False  # the domain
    interpolated: bool = True  # whether anything reads the dense output
    order: int = 0  # for a method that has a choice of orders


@dataclass(frozen=True)
class Stepper:
    """`members` are those of the kernel, and hold:

    - `step(model, t, h, x, k, p)`, a jitted function. From the state `x` with the derivative `k`, it takes a step of at
      most `h`. It gives (the length taken, the new state, its derivative, the excess error, whether stability limited
      the step, the dense output).
    - `begin`, `plan`, `judge` and `running`, the step control, which control.py makes.
    """

    members: dict[str, Any]
    interpolant: Interpolant
    dense_length: int
    reuses_slope: bool = True  # whether `step` reads `k`
