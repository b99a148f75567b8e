"""The explicit Runge–Kutta methods. In each, the last stage is the derivative at the new point, and is used again."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Tableau:
    a: Sequence[Sequence[float]]  # the rows after the first; the last one is the solution's weights b
    errors: Sequence[Sequence[float]]  # b less the embedded weights, and perhaps the same for a coarser formula
    error_order: int  # the power of h in the error estimate
    dense: Sequence[Sequence[float]] = ()  # the interpolant's terms beyond Hermite's cubic
    dense_stages: Sequence[Sequence[float]] = ()  # further rows of a, which only those terms need

    def __post_init__(self) -> None:
        sums = [math.fsum(self.a[-1]) - 1, *map(math.fsum, self.errors), *map(math.fsum, self.dense)]
        if max(map(abs, sums)) > 1e-12:
            raise ValueError("the weights of a tableau do not add up")


def classical() -> Tableau:
    """The third-order formula that serves as its check replaces the fourth stage by the fifth."""
    return Tableau([[1 / 2], [0, 1 / 2], [0, 0, 1], [1 / 6, 1 / 3, 1 / 3, 1 / 6]], [[0, 0, 0, 1 / 6, -1 / 6]], 4)


def dormand_prince_5() -> Tableau:
    """Dormand and Prince (1980), with Shampine's interpolant of order 4."""
    return Tableau(
        a=[
            [1 / 5],
            [3 / 40, 9 / 40],
            [44 / 45, -56 / 15, 32 / 9],
            [19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729],
            [9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656],
            [35 / 384, 0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84],
        ],
        errors=[[71 / 57600, 0, -71 / 16695, 71 / 1920, -17253 / 339200, 22 / 525, -1 / 40]],
        error_order=5,
        dense=[
            [
                -12715105075 / 11282082432,
                0,
                87487479700 / 32700410799,
                -10690763975 / 1880347072,
                701980252875 / 199316789632,
                -1453857185 / 822651844,
                69997945 / 29380423,
            ]
        ],
    )


def dormand_prince_8() -> Tableau:
    """Hairer's DOP853, with its interpolant of order 7. SciPy holds the 200 coefficients."""
    from scipy.integrate import DOP853

    stages = DOP853.n_stages
    return Tableau(
        a=[*(row[:i] for i, row in enumerate(DOP853.A.tolist()) if i), DOP853.B.tolist()],
        errors=[DOP853.E5.tolist(), (0.1 * DOP853.E3).tolist()],
        error_order=8,
        dense=DOP853.D.tolist(),
        dense_stages=[row[:i] for i, row in enumerate(DOP853.A_EXTRA.tolist(), start=stages + 1)],
    )


TABLEAUS: dict[str, Callable[[], Tableau]] = {"rk4": classical, "dopri5": dormand_prince_5, "dop853": dormand_prince_8}
