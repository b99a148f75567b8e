"""States that nothing depends on. The expected systems are worked by hand."""

import numpy as np
import pytest

from sweep.model.catalogue import load_model
from sweep.model.counters import counters, kept_states, steady_system
from sweep_kernels.symbolic.expression import evaluate

SIR = "S' = -S*I\nI' = S*I - I\nR' = I\ninit S=3, I=1\n"


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("C' = x\nx' = 1 - x", "C"),
        ("x' = 1 - x\nC' = x^2\nD' = C", "CD"),
        ("x' = 1 - x\ny' = x - y", ""),  # y depends on itself
        ("x' = v\nv' = -1", ""),  # nothing would be left
        (SIR, ""),
        (SIR + "C' = S*I\nD' = R", "D"),  # S + C is conserved
    ],
)
def test_which_states_are_counters(text, names):
    model = load_model(text)
    assert "".join(model.states[index] for index in counters(model)) == names
    assert (steady_system(model) is model.reduced) == (not names)


def test_a_law_that_only_balances_the_books_removes_no_state():
    model = load_model("In' = 2\nx' = 2 - x\nOut' = x\ninit x=50")
    system = steady_system(model)
    assert len(model.laws) == 1 and kept_states(model) == [1]
    np.testing.assert_array_equal(evaluate([*system.rhs, *system.states], x=[5], p=[0, 50, 0]), [-3, np.nan, 5, np.nan])
