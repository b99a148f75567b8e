"""The interpreter against NumPy and SciPy."""

import numpy as np

from sweep_kernels.symbolic.expression import apply, constant, evaluate, variables
from sweep_kernels.tapes.tape import Tape

X = variables("x", 3)


def test_reused_registers_spoil_no_result():
    random, graphs = np.random.default_rng(1), [*X, constant(0.5)]
    for _ in range(300):
        a, b = (graphs[k] for k in random.integers(len(graphs), size=2))
        graphs.append(apply("sin", a * b + a))
    roots, x = graphs[::13], random.normal(size=(5, 3))
    tape = Tape(roots, X)
    assert len(tape.registers) < len(tape.code)
    np.testing.assert_allclose(tape(x), evaluate(roots, x=x.T).T, atol=1e-12)
