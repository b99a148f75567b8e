"""The order of each method, and of its dense output, on a nonlinear, forced problem with a known solution."""

import numpy as np
import pytest

from sweep_kernels.integration.problem import SETTINGS, SIGNED, Problem
from sweep_kernels.integration.tableaus import Tableau
from sweep_kernels.lanes.kernel import Kernel
from sweep_kernels.symbolic.expression import TIME, apply, variables

X, Y = variables("x", 2)
PROBLEM = Problem(
    (X * X * apply("cos", TIME), -Y * (X * apply("cos", TIME) + 1)), 2, (SIGNED, SIGNED), (X, Y), variables("p", 2)
)


def exact(t):
    return np.array([1 / (1.5 - np.sin(t)), (1.5 - np.sin(t)) * np.exp(-t)])


@pytest.mark.parametrize(
    ("method", "order", "dense_order", "h"),
    [
        ("rk4", 4, 3, 0.01),
        ("dopri5", 5, 4, 0.02),
        ("dop853", 8, 7, 0.12),
        ("rosenbrock", 5, 4, 0.02),
        ("taylor", 4, 4, 0.02),
        ("taylor", 6, 6, 0.09),
    ],
)
def test_order_of_convergence(method, order, dense_order, h):
    kernel = Kernel("tests.kernels.sample_kernels:stepper", 1, problem=PROBLEM, method=method, order=order)

    def errors(h):
        """The root mean square of one step's error, over starts along the solution."""
        out, wrong = np.empty((2, 2)), []
        for t in np.linspace(0, 3, 61):
            kernel(t, h, exact(t), np.full(2 + SETTINGS, 1e6), out)
            wrong.append(out - [exact(t + h), exact(t + 0.3 * h)])
        return np.sqrt(np.mean(np.square(wrong), axis=(0, 2)))

    np.testing.assert_allclose(np.log2(errors(h) / errors(h / 2)) - 1, [order, dense_order], atol=0.2)


def test_a_tableau_checks_its_sums():
    with pytest.raises(ValueError, match="do not add up"):
        Tableau([[1], [0.5, 0.4]], [[0.5, -0.5]], 2)
