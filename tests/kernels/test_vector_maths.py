"""Elementary functions in the lanes. Values are held to mpmath at 100 bits, and edge cases to NumPy's C library."""

import math
from functools import cache
from itertools import product

import mpmath
import numpy as np
import pytest

from sweep_kernels.lanes.jit import jit
from sweep_kernels.lanes.kernel import Kernel
from sweep_kernels.lanes.memory import as_bank
from sweep_kernels.symbolic.expression import ZERO, apply, evaluate, nodes, variables
from sweep_kernels.symbolic.routine import Routine
from sweep_kernels.symbolic.vector_maths import EXPANSIONS

X, Y = variables("x", 2)
GRAPHS = {op: apply(op, *((X, Y) if op == "pow" else (X,))) for op in EXPANSIONS}
GRAPHS |= {"jn": apply("jn", 2, X), "yn": apply("yn", -1, X)}
RANDOM = np.random.default_rng(4)
COUNT = 300


@jit
def _evaluate(model, x, out):
    like = model.zero()
    model.f(as_bank(x, like), as_bank(out, like))


def build(expressions):
    return _evaluate, {"f": Routine("x", writes=(expressions,)), "zero": Routine("", (ZERO,))}


@cache
def kernel(width):
    return Kernel("tests.kernels.test_vector_maths:build", width, expressions=tuple(GRAPHS.values()))


def in_lanes(op, x, y=0.0, width=8):
    arguments = np.array(np.broadcast_arrays(x, y), dtype=float)
    padded = np.pad(arguments, ((0, 0), (0, -len(x) % width)))
    out, results = np.empty((len(GRAPHS), width)), []
    for start in range(0, len(x), width):
        kernel(width)(np.ascontiguousarray(padded[:, start : start + width]), out)
        results += list(out[list(GRAPHS).index(op)])
    return np.array(results[: len(x)])


def ulps(computed, function, *arguments):
    with mpmath.workprec(100):
        true = [function(*map(mpmath.mpf, point)) for point in zip(*arguments, strict=True)]
        return max(float(abs(mpmath.mpf(a) - b) / math.ulp(float(b))) for a, b in zip(computed, true, strict=True))


def uniform(low, high):
    return RANDOM.uniform(low, high, COUNT)


def both_signs(*samples):
    return np.concatenate([*samples, *(-each for each in samples)])


SMALL = 10 ** uniform(-300, 0)
POSITIVE = np.concatenate([10 ** uniform(-323, 308), uniform(0.5, 2), 1 + uniform(-1e-6, 1e-6)])
ANGLES = both_signs(
    SMALL, uniform(0, 7), 10 ** uniform(1, 7.5), 10 ** uniform(7, 300), uniform(0, 1e7) // 1 * np.pi / 2
)
HYPERBOLIC = both_signs(SMALL, uniform(0, 2), uniform(0, 25), uniform(700, 710.47))


@pytest.mark.parametrize(
    ("op", "x", "bound"),
    [
        ("exp", np.concatenate([both_signs(SMALL, uniform(0, 2), uniform(0, 709.78)), uniform(-746, -705)]), 1.5),
        ("expm1", both_signs(SMALL, uniform(0, 2), uniform(0, 45), uniform(700, 709.78)), 3),
        ("log", POSITIVE, 2),
        ("log10", POSITIVE, 1),
        ("sin", ANGLES, 3),
        ("cos", ANGLES, 3),
        ("tan", ANGLES, 5),
        ("sinh", HYPERBOLIC, 4),
        ("cosh", HYPERBOLIC, 2),
        ("tanh", HYPERBOLIC, 4),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_within_a_few_ulp(op, x, bound):
    assert ulps(in_lanes(op, x), getattr(mpmath, op), x) < bound


def test_powers_stay_accurate_up_to_overflow():
    x = np.concatenate([POSITIVE, uniform(1.38, 1.45), uniform(0, 100), -uniform(0, 100)])
    y = RANDOM.uniform(-740, 709, len(x)) / np.log(abs(x))
    y[-2 * COUNT :] = np.concatenate([uniform(-5, 5), uniform(-30, 30) // 1])
    assert ulps(in_lanes("pow", x, y), mpmath.power, x, y) < 2.5


def test_exact_cases_are_exact():
    assert in_lanes("log10", [float(10**k) for k in range(23)]).tolist() == list(range(23))
    assert in_lanes("pow", [2, 2, 3, 10, 9, -2], [10, -3, 2, 3, 0.5, 3]).tolist() == [1024, 0.125, 9, 1000, 3, -8]
    assert [in_lanes(op, [0.0])[0] for op in ("exp", "cos", "cosh")] == [1, 1, 1]


EDGES = [*both_signs(np.array([0, 1e-310, 0.5, 1, 2, 3, 709.7, 709.9, 710.4, 710.5, 746, 1e22, 1e308, np.inf])), np.nan]


@pytest.mark.parametrize("op", GRAPHS)
def test_edge_cases_are_those_of_the_c_library(op):
    x, y = np.array(list(product(EDGES, EDGES if op == "pow" else [0]))).T
    if op in ("jn", "yn"):
        x, y = np.array([0.1, 1, 7.5, 40]), np.zeros(4)
    computed, expected = in_lanes(op, x, y), evaluate([GRAPHS[op]], x=[x, y])[0]
    np.testing.assert_allclose(computed, expected, rtol=1e-14, atol=2e-323)
    assert (np.signbit(computed) == np.signbit(expected))[~np.isnan(expected)].all()


@pytest.mark.parametrize("op", EXPANSIONS)
def test_a_lane_depends_on_neither_the_width_nor_its_neighbours(op):
    x = abs(ANGLES[COUNT : COUNT + 64])
    mixed = np.stack([x, np.resize([np.nan, 1e300], 64)], axis=1).ravel()
    assert in_lanes(op, mixed, 0.3, width=2)[::2].tolist() == in_lanes(op, x, 0.3).tolist()


def test_expansions_hold_no_library_function():
    expanded = [function(*GRAPHS[op].args) for op, function in EXPANSIONS.items()]
    assert not {each.op for each in nodes(expanded)} & set(EXPANSIONS)
