"""The interpreter against NumPy and SciPy."""

import inspect

import numpy as np
import pytest

from sweep_kernels.symbolic.expression import apply, constant, evaluate, variables
from sweep_kernels.symbolic.operations import OPERATIONS
from sweep_kernels.tapes.tape import Tape

X = variables("x", 3)


@pytest.mark.parametrize("name", OPERATIONS)
def test_every_operation(name):
    function = OPERATIONS[name]
    count = getattr(function, "nin", None) or (
        1 if name.startswith("erf") else len(inspect.signature(function).parameters)
    )
    graph = apply(name, *((3, X[0]) if name in ("jn", "yn") else X[:count]))
    x = np.random.default_rng(0).uniform(0.1, 1, (150, 3))  # more than two batches
    x[::7, 1] = x[::7, 0]
    if name not in ("jn", "yn"):
        x[1::5] *= -1
        x[2::5, 0] = 0
    np.testing.assert_allclose(Tape([graph], X)(x), evaluate([graph], x=x.T).T, rtol=1e-12)


def test_reused_registers_spoil_no_result():
    random, graphs = np.random.default_rng(1), [*X, constant(0.5)]
    for _ in range(300):
        a, b = (graphs[k] for k in random.integers(len(graphs), size=2))
        graphs.append(apply("sin", a * b + a))
    roots, x = graphs[::13], random.normal(size=(5, 3))
    tape = Tape(roots, X)
    assert len(tape.registers) < len(tape.code)
    np.testing.assert_allclose(tape(x), evaluate(roots, x=x.T).T, atol=1e-12)
