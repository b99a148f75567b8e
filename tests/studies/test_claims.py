import numpy as np
import pytest

from sweep.studies.claims import formula, holds, numbers, words


@pytest.mark.parametrize(
    ("published", "computed", "verdict"),
    [
        ("23.5", 23.54, "agrees"),
        ("23.50", 23.54, "close"),
        ("14", 14.4, "agrees"),
        ("0.90", 0.76, "differs"),
        ("1.0, 2.0", (1, 2.1), "differs"),
        ("1.0", np.nan, "differs"),
        ("none", [], "agrees"),
        ("none", [1], "differs"),
        ("5.8", [], "differs"),
    ],
)
def test_a_number_is_judged_by_its_printed_digits(published, computed, verdict):
    assert numbers("", published, computed).verdict == verdict


def test_statements_and_formulas_can_differ():
    assert [holds("", truth).verdict for truth in (True, False)] == ["agrees", "differs"]
    assert words("", "stable", "unstable", "growth {}", 0.5).computed == "unstable (growth 0.5)"
    assert [formula("", [2.0], found).verdict for found in ([2 + 1e-12], [2.001], [])] == ["agrees", *["differs"] * 2]
