"""Slow eigenvalues beside fast ones, in lists, maps, analyses and elasticities.

As k grows, each model tends to a slower one that is worked by hand. At these k the difference is below 1e-11.
"""

import numpy as np
import pytest

import sweep
from tests.measures.textbook import named, scan

# The reference trap fast_follower.ode. It tends to the Brusselator, whose leading pair has the real part (B - 2)/2.
FOLLOWER = "x' = 1 + y*z^2 - B*x - x\ny' = B*x - y*z^2\nz' = k*(x - z)\npar B=1, k=2e12\ninit x=1, y=1, z=1"
# A is buffered as C = 3 A, so (A + C)' = 4 A' = s - A (1 + 3 e): a root A = s/(1 + 3 e) with the rate -(1 + 3 e)/4.
BUFFER = "A' = s - A - k*(3*A - C)\nC' = k*(3*A - C) - e*C\npar s=2, e=0.5, k=1e12\ninit A=1, C=0"
FAST = [2e12, 1e26]


@pytest.mark.parametrize("k", FAST)
def test_a_fast_follower_leaves_the_brusselator(k):
    result = scan(FOLLOWER, "B=1:3:9", {"k": k})
    B = result.axes[0].values
    assert (named(result, "regime")[B != 2] == np.where(B < 2, "stable", "oscillatory")[B != 2]).all()
    np.testing.assert_allclose(result["growth_rate"], B / 2 - 1, atol=1e-10)
    np.testing.assert_allclose(result["frequency"], np.sqrt(1 - (B / 2 - 1) ** 2), atol=1e-10)
    (only,) = sweep.equilibria(FOLLOWER, {"B": 1.999, "k": k}).equilibria
    assert only.stability == "stable" and only.eigenvalues.real == pytest.approx([-0.0005, -0.0005, -k], rel=1e-7)


@pytest.mark.parametrize("k", FAST)
def test_the_analysis_and_elasticities_of_a_fast_follower(k):
    (stable,) = sweep.analyse(FOLLOWER, {"k": k}, time_limit=0).equilibria
    assert (stable.stability, stable.type) == ("stable", "focus") and all(each.holds for each in stable.routh_hurwitz)
    (hopf,) = sweep.analyse(FOLLOWER, {"B": 2, "k": k}, time_limit=0).equilibria
    assert hopf.hopf.holds and hopf.hopf.crossing_speeds == pytest.approx({"B": 0.5})
    local = sweep.sensitivity(FOLLOWER, {"k": k})
    np.testing.assert_allclose(local["elasticity"][local.outputs.index("growth_rate")], [-1, 0], atol=1e-9)


@pytest.mark.parametrize("k", FAST)
def test_fast_binding_hides_neither_the_equilibrium_nor_its_rate(k):
    result = scan(BUFFER, "e=-0.3:2:7", {"k": k}, sensitivities="s,e")
    loss = 1 + 3 * result.axes[0].values
    np.testing.assert_allclose(result["equilibrium"], np.outer(2 / loss, [1, 3]), rtol=1e-10)
    np.testing.assert_allclose(result["growth_rate"], -loss / 4, rtol=1e-10)
    np.testing.assert_allclose(result["elasticity"][..., 0], np.column_stack([loss / loss, 1 / loss - 1]), rtol=1e-9)
    assert (result["n_stable"] == 1).all()
    (growing,) = sweep.equilibria(BUFFER, {"e": -1, "s": -2, "k": k}, domain="nonnegative").equilibria
    assert growing.stability == "unstable" and growing.eigenvalues[0] == pytest.approx(0.5)
    local = sweep.sensitivity(BUFFER, {"k": k})
    np.testing.assert_allclose(local["elasticity"], [[1, -0.6, 0], [1, -0.6, 0], [0, 0.6, 0]], atol=1e-9)


def test_what_rounding_hides_is_marked_and_warned_of():
    """The fast term is the same in both equations, but is written in two ways that no algebra here can match."""
    text = "A' = 2 - A - k*sinh(3*A - C)\nC' = -k*sinh(C - 3*A) - e*C\npar k=1e26, e=0.5\ninit A=1, C=0"
    with pytest.warns(sweep.SweepWarning) as caught:
        result = scan(text, "e=0.5:1:3")
        listed = sweep.equilibria(text).equilibria
    assert sum("undecided" in str(each.message) for each in caught) == 2
    assert set(named(result, "regime")) == {"undecided"} and {each.stability for each in listed} == {"undecided"}
