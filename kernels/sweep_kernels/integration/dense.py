"""The dense output of one-step methods: x(θ) = x + θ (r1 + (1 - θ) (r2 + θ (r3 + (1 - θ) (r4 + ...))))."""

from sweep_kernels.symbolic.expression import ZERO, Expr, Operand, Vector, variables


def hermite_form(x: Vector, terms: int, theta: Operand) -> Vector:
    """The variables at θ, from the vector `dense`, which holds r1, r2 and so on."""
    n = len(x)
    dense = variables("dense", terms * n)
    values: list[Expr] = [ZERO] * n
    for term in reversed(range(terms)):
        factor = 1 - theta if term % 2 else theta
        values = [factor * (dense[term * n + i] + value) for i, value in enumerate(values)]
    return tuple(start + value for start, value in zip(x, values, strict=True))
