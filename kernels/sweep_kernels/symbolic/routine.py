"""What a kernel's builder hands to jitted code, besides numbers and other jitted functions."""

from dataclasses import dataclass

from sweep_kernels.symbolic.expression import Expr, Vector


@dataclass(frozen=True)
class Flag:
    """A result that is a mask: true where the expression is not zero."""

    condition: Expr


Result = Vector | Expr | Flag


@dataclass(frozen=True)
class Routine:
    """Expressions that jitted code calls like a function, and that are emitted in line.

    `arguments` names the vector that each argument supplies, such as "t x p". An argument is Lanes, a Mask, a Bank, or
    a number or contiguous array (the same in every lane). Each of `returns` comes back as Lanes or a Mask; one result
    comes back bare. Each of `writes` takes one further argument to fill: a Bank, or at width 1 an array.
    """

    arguments: str
    returns: tuple[Result, ...] = ()
    writes: tuple[Vector, ...] = ()


@dataclass(frozen=True)
class Scratch:
    """Called with no arguments, gives a Bank of `count` vectors on the calling function's stack."""

    count: int
