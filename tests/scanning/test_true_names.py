"""A regime's name claims no more than the equilibria show. The models and answers are those of the reference traps."""

import numpy as np
import pytest

import sweep
from sweep.cli.summary import show_scan
from tests.measures.textbook import scan

STRONG_ALLEE = (
    "x' = x*(x - l)*(1 - x) - x*y  # prey\ny' = (x - m)*y  # predators\npar l=0.06, m=0.48\ninit x=0.8, y=0.05"
)
INVADED_SADDLE = """
S' = r*S/(1 + k*P) - d*S - r*S*(S + I)/K - beta*S*I - a1*S*P/(1 + h*S)  # susceptible prey
I' = beta*S*I - a2*I*P - mu*I                                           # infected prey
P' = e*(a1*S/(1 + h*S) + a2*I)*P - m*P                                  # predators
par r=2, d=0.1, K=20, a1=0.2, h=0.3, a2=0.4, e=0.5, k=0.05, beta=0.2, mu=0.5, m=0.12
init S=5, I=1, P=1
"""
SEIR = """
S' = L - beta*S*I/(S + E + I + R) - (mu + v)*S  # susceptible
E' = beta*S*I/(S + E + I + R) - (mu + sig)*E    # exposed
I' = sig*E - (mu + gam + d)*I                   # infectious
R' = gam*I + v*S - mu*R                         # recovered
par L=40, mu=4e-5, sig=0.2, gam=0.1, d=0.001, beta=0.4, v=1e-4
init S=1e6, E=0, I=10, R=0
"""
CYCLING = "all extinct, or possibly oscillating"


def test_extinction_is_not_the_whole_answer_beside_an_unstable_focus(capsys):
    """Coexistence needs l < m < 1, and is stable for m above (1 + l)/2."""
    result = scan(STRONG_ALLEE, "m=0.01:1.21:31")
    m = result.axes[0].values
    m = m[kept := abs(m - 0.53) > 1e-9]
    expected = np.select([m < 0.06, m < 0.53, m < 1], ["all extinct", CYCLING, "coexistence, stable"], "no predators")
    assert result.regimes()[kept].tolist() == expected.tolist()
    show_scan(result)
    printed = " ".join(capsys.readouterr().out.split())
    assert CYCLING in printed and "--measure outcomes" in printed


def test_a_study_does_not_take_a_share_of_equilibria_for_what_happens():
    study = sweep.sensitivity(STRONG_ALLEE, "m=0.46:0.5", "l=0.05:0.07", method="sobol", samples=64, jobs=1)
    assert study.sampling.regimes == {CYCLING: 1}
    for notes in (study.notes, sweep.sensitivity(STRONG_ALLEE).notes):
        assert any("outcomes" in note for note in notes)


def test_where_nothing_is_stable_no_absent_species_can_invade():
    result = scan(INVADED_SADDLE, "k=0:0.1:6", "m=0.1:0.14:6")
    S, infected, P = np.moveaxis(result["equilibrium"], -1, 0)
    assert not result["n_stable"].any() and (P > 0).all()
    assert ((infected > 0) | (0.2 * S - 0.4 * P - 0.5 < 0)).all()
    assert scan(INVADED_SADDLE, "k=0.04:0.06:3").regimes()[1] == "no infected prey, oscillating"


def test_states_that_invade_together_count_as_one_invader():
    """Juveniles J and adults A grow together where b x > 1.5. Of (x, y), both (2, 1) and (1, 0) are unstable."""
    text = "x' = x - 1 - y\ny' = y*(y - 1)\nJ' = b*x*A - J\nA' = J - 1.5*A\npar b=1\ninit x=2, y=1"
    result = scan(text, "b=0.5,1,2", domain="nonnegative")
    assert result["equilibrium"][:, :2].tolist() == [[2, 1], [1, 0], [2, 1]]


def test_an_epidemic_splits_at_its_threshold_with_or_without_a_counter():
    axes = ("beta=0.05:1:20", "v=1e-5:3e-4:20")
    plain = scan(SEIR, *axes)
    beta, v = np.meshgrid(*(axis.values for axis in plain.axes), indexing="ij")
    R0 = beta * 0.2 * 4e-5 / (0.20004 * 0.10104 * (4e-5 + v))
    assert (plain.regimes() == np.where(R0 < 1, "no exposed or infectious", "coexistence, stable")).all()
    counting = SEIR + "C' = sig*E"
    with pytest.warns(sweep.SweepWarning, match="C, so it is a counter"):
        counted, listed = scan(counting, *axes), sweep.equilibria(counting)
        analysis, local = sweep.analyse(counting, time_limit=0), sweep.sensitivity(counting)
    assert (counted.regimes() == plain.regimes()).all() and np.isnan(counted["equilibrium"][..., 4]).all()
    np.testing.assert_allclose(counted["equilibrium"][..., :4], plain["equilibrium"], rtol=1e-10)
    np.testing.assert_allclose(listed.states[:, :4], sweep.equilibria(SEIR).states, rtol=1e-10)
    assert listed.to_json()["equilibria"][0]["state"]["C"] is None
    assert [each.stability for each in analysis.equilibria] == ["stable", "unstable"] and "counter" in str(analysis)
    np.testing.assert_allclose(local["elasticity"][:4], sweep.sensitivity(SEIR)["elasticity"][:4], atol=1e-9)
