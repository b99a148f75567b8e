"""Transforms of expression graphs, on seeded random graphs, against NumPy and complex-step derivatives."""

import numpy as np
import pytest

from sweep_kernels.symbolic.derivatives import jacobian
from sweep_kernels.symbolic.expression import apply, constant, evaluate, fold, variables
from sweep_kernels.symbolic.operations import OPERATIONS
from sweep_kernels.symbolic.speed import economised
from sweep_kernels.symbolic.structure import degrees, magnitudes, per_capita, root_bound
from sweep_kernels.symbolic.system import System

X, P = variables("x", 2), variables("p", 3)
AT = {"x": [0.7, 1.3], "p": [0.4, -2.1, 1.7]}


def random_graph(seed):
    random, made = np.random.default_rng(seed), [*X, *P, constant(1), constant(-1), constant(2.5)]
    for _ in range(25):
        op = random.choice(
            ["add", "sub", "mul", "div", "neg", "sin", "atan"], p=[0.22, 0.22, 0.26, 0.12, 0.08, 0.05, 0.05]
        )
        first, second = random.choice(len(made), 2, replace=False)
        result = apply(op, made[first], made[second]) if op in ("add", "sub", "mul", "div") else apply(op, made[first])
        if 1e-3 < abs(evaluate([result], **AT)[0]) < 1e3:
            made.append(result)
    return made[-3:]


@pytest.mark.parametrize("seed", range(60))
def test_economising_changes_rounding_only(seed):
    roots = random_graph(seed)
    assert (
        abs(evaluate(economised(roots), **AT) - evaluate(roots, **AT)) <= 1e-14 * evaluate(magnitudes(roots), **AT)
    ).all()


@pytest.mark.parametrize("seed", range(20))
def test_derivatives_match_the_complex_step(seed):
    roots, stepped = random_graph(seed), {**AT, "x": [AT["x"][0] + 1e-30j, AT["x"][1]]}

    def visit(each, args):
        if each.op == "var":
            return stepped[each.value[0]][each.value[1]]
        return OPERATIONS[each.op](*args) if args else each.value

    exact = evaluate([row[0] for row in jacobian(roots, X)], **AT)
    np.testing.assert_allclose(exact, np.imag(fold(roots, visit)) / 1e-30, rtol=1e-9, atol=1e-12)


def test_a_species_is_factored_out_only_where_it_divides_every_term():
    x, y = X
    rates = per_capita(System((x * y / (1 + x) - x**2, x * y - 1), 3, X, X))
    assert evaluate([rates[0]], **AT)[0] == pytest.approx(1.3 / 1.7 - 0.7) and rates[1] is None


def test_root_bounds_are_those_worked_by_hand():
    x, y = X

    def bound(*equations):
        return root_bound(degrees(equations, X))

    assert bound(x * x + y * y - 1, x * y - 0.1) == 4
    assert bound(x * y - 1, x * y + x) == 2  # the permanent, where the total degrees give 4
    assert bound(x / (1 + x) - 2 / (1 + x) - y, x - 3) == 1  # a shared denominator counts once
    assert bound(x**-2 - y, y - 4) == 2
    assert degrees([apply("exp", x), y], X) is None
