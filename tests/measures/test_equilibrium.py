"""Equilibrium maps and lists, against closed forms and LAPACK."""

from dataclasses import replace

import numba
import numpy as np
import pytest
from scipy.integrate import odeint
from scipy.optimize import brentq

import sweep
from benchmarks.cases import CASES, food_web
from benchmarks.translation import equations, function
from tests.measures.textbook import LORENZ, MORRIS_LECAR, SIR, TOGGLE, named, scan


def rhino_closed_form(P, a):
    """The equilibria of Model I, worked by hand, as (equilibrium, point, state), and their Jacobians."""
    x1 = 1 / (a * (0.05 - 0.02))
    x2 = (np.sqrt((0.3 + P) ** 2 + 8 * 22 * x1) - 0.3 - P) / 4
    free = (22 * 45 / 27 - 0.3 - P) / 2
    points = [
        (x1, x2, (45 * x2 - 27 * x1) * (1 + 0.02 * a * x1) / (a * x1)),
        (45 / 27 * free, free, 0 * P),
        (0 * P,) * 3,
    ]
    x1, x2, y = np.moveaxis(np.array(points), 1, 0)
    D, one = 1 + 0.02 * a * x1, np.ones_like(x1)
    rows = [
        [-27 - a * y / D**2, 45 * one, -a * x1 / D],
        [22 * one, -0.3 - P - 4 * x2, 0 * one],
        [0.05 * a * y / D**2, 0 * one, -1 + 0.05 * a * x1 / D],
    ]
    return np.stack([x1, x2, y], axis=-1), np.moveaxis(np.array(rows), (0, 1), (-2, -1))


@pytest.mark.parametrize("shape", [(7, 5), (61, 700), (700, 3)])
def test_the_rhino_map_is_the_closed_form(shape):
    result = scan("rhino-tiger", f"P=0:40:{shape[0]}", f"a=1:30:{shape[1]}")
    P, a = (each.ravel() for each in np.meshgrid(*(axis.values for axis in result.axes), indexing="ij"))
    states, jacobians = rhino_closed_form(P, a)
    leading = np.sort(np.linalg.eigvals(jacobians), axis=-1)[..., -1]
    inside = (states >= 0).all(axis=-1)
    stable = inside & (leading.real < 0)
    shown = np.where(stable.any(axis=0), stable.argmax(axis=0), inside.argmax(axis=0)), np.arange(len(P))
    np.testing.assert_allclose(result["equilibrium"].reshape(-1, 3), states[shown], rtol=1e-9)  # so zeros are exact
    np.testing.assert_allclose(result["growth_rate"].ravel(), leading[shown].real, atol=1e-10)
    np.testing.assert_allclose(result["frequency"].ravel(), abs(leading[shown].imag), atol=1e-8)
    assert (result["n_stable"].ravel() == stable.sum(axis=0)).all()
    assert (named(result, "regime").ravel() == np.where(stable.any(axis=0), "stable", "oscillatory")).all()
    assert (named(result, "status") == "ok").all()


@pytest.mark.parametrize("count", [30, 4000])
def test_a_bistable_window_is_counted_and_the_nearer_state_shown(count):
    """Spruce budworm; the roots are NumPy's, of the cubic."""
    result = scan("x' = r*x*(1 - x/10) - x^2/(1 + x^2)\npar r=0.5\ninit x=3", f"r=0.2:0.8:{count}")
    for r, shown, stable in zip(result.axes[0].values, result["equilibrium"][:, 0], result["n_stable"], strict=True):
        roots = np.roots([-r / 10, r, -r / 10 - 1, r])
        attracting = np.sort(roots.real[roots.imag == 0])[::2]
        assert stable == len(attracting)
        assert shown == pytest.approx(attracting[abs(attracting - 3).argmin()], rel=1e-9)


def test_an_isola_is_found_and_no_equilibrium_is_an_answer():
    result = scan("x' = 0.0004 - (x - 50)^2 - (p - 0.3)^2\npar p=0\ninit x=1", "p=-1:1:3000", domain="real")
    square = 0.0004 - (result.axes[0].values - 0.3) ** 2
    assert (named(result, "regime") == np.where(square > 0, "stable", "none")).all()
    np.testing.assert_allclose(result["equilibrium"][:, 0], 50 + np.sqrt(np.where(square > 0, square, np.nan)))
    assert (named(result, "status") == "ok").all()


def test_mirror_images_do_not_speckle_a_map():
    result = scan(LORENZ, "r=2:20:300", "x=0", "y=0")
    np.testing.assert_allclose(result["equilibrium"][:, 0], np.sqrt(8 / 3 * (result.axes[0].values - 1)))
    assert (result["n_stable"] == 2).all()


def test_a_point_that_gives_nan_harms_no_other():
    result = scan("x' = sqrt(p) - x\npar p=1", "p=-1:1:41")
    p = result.axes[0].values
    assert (named(result, "status") == np.where(p < 0, "not_finite", "ok")).all()
    np.testing.assert_allclose(result["equilibrium"][:, 0], np.sqrt(np.where(p < 0, np.nan, p)))


def test_transcendental_equations():
    """Morris–Lecar, against Brent's method on the current-voltage curve."""
    result = scan(MORRIS_LECAR, "Iapp=0:300:50")

    def current(V, applied):
        gates = (1 + np.tanh((V - 2) / 30)) / 2, (1 + np.tanh((V + 1.2) / 18)) / 2
        return applied - 2 * (V + 60) - 8 * gates[0] * (V + 84) - 4.4 * gates[1] * (V - 120)

    applied = result.axes[0].values
    expected = [brentq(current, -100, 100, args=(each,), xtol=1e-13) for each in applied]
    np.testing.assert_allclose(result["equilibrium"][:, 0], expected, rtol=1e-10)
    # The Hopf points are AUTO-07p's.
    assert ((named(result, "regime") == "stable") == ((applied < 93.8576) | (applied > 212.0188))).all()


def test_forty_species_with_some_lost():
    """A competitive community built backwards from its answer, which is the only stable state as A is definite."""
    n, random = 40, np.random.default_rng(3)
    A = np.eye(n) + 0.3 * np.roll(np.eye(n), 1, axis=1) + 0.2 * np.roll(np.eye(n), 7, axis=1)
    answer = np.round(random.uniform(0.5, 2, n), 2) * (random.random(n) < 0.7)
    r = A @ answer - 0.1 * (answer == 0)
    rows = [" - ".join([f"k*({r[i]:.12f})", *(f"{A[i, j]}*x{j}" for j in np.flatnonzero(A[i]))]) for i in range(n)]
    text = "par k=1\n" + "".join(f"x{i}' = x{i}*({row})\ninit x{i}=1\n" for i, row in enumerate(rows))
    with pytest.warns(sweep.SweepWarning, match="combinations"):
        result = scan(text, "k=1,2,3")
    np.testing.assert_allclose(result["equilibrium"], np.outer([1, 2, 3], answer), rtol=1e-9)
    leading = np.linalg.eigvals(np.diag(r - A @ answer) - answer[:, None] * A).real.max()
    np.testing.assert_allclose(result["growth_rate"], leading * np.array([1, 2, 3]), rtol=1e-9)


def listed(model, *values, **options):
    return {
        tuple(np.round(list(e.state.values()), 9)): e.stability
        for e in sweep.equilibria(model, *values, **options).equilibria
    }


def test_boundary_equilibria_of_the_studies():
    """From the 40-digit values of the studies."""
    found = sweep.equilibria("tiger-deer-rhino")
    np.testing.assert_allclose(found.states[0], [133.1689832995, 740.7470174339, 2220.427842231], rtol=1e-11)
    np.testing.assert_allclose(found.equilibria[0].eigenvalues, [-22.89842309, -43.2634274, -6410.86943428], rtol=1e-9)
    assert any(np.allclose(state, [0, 808.1896551724, 2153.609831029], 1e-11, 0) for state in found.states)
    assert listed("tiger-deer") == {(237.5, 50): "stable", (0, 1000): "unstable", (0, 0): "unstable"}
    assert sorted(listed("lotka-volterra").values()) == ["nonhyperbolic", "unstable"]
    assert listed("rhino-tiger", "P=39") == {(0, 0, 0): "stable"}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("x' = x^2 - 2*x + 1\ninit x=3", {1: "nonhyperbolic"}),
        ("x' = -x^3\ninit x=-1", {0: "nonhyperbolic"}),
        ("x' = 1.1 - sin(x)\ninit x=-1", {}),
        ("x' = 1 - tanh(x)\ninit x=-1", {}),
        ("x' = exp(-x)\ninit x=-1", {}),
        ("x' = -(x - 1)*(x - 1.001)*(x - 1.002)\ninit x=-40", {1: "stable", 1.001: "unstable", 1.002: "stable"}),
        ("x' = -(x - 1e-6)*(x - 1)*(x - 1e7)\ninit x=-1", {1e-6: "stable", 1: "unstable", 1e7: "stable"}),
        ("x' = -sqrt(x)\ninit x=1", {0: "undefined"}),
    ],
)
def test_awkward_roots(text, expected):
    found = sorted(sweep.equilibria(text).equilibria, key=lambda each: each.state["x"])
    assert [each.stability for each in found] == list(expected.values())
    np.testing.assert_allclose([each.state["x"] for each in found], list(expected), rtol=1e-7)


def test_a_zero_that_comes_by_cancellation_is_one_equilibrium():
    assert listed("x' = 0.3 - x - 3*y\ny' = 0.1 - y + x\ninit x=-1") == {(0, 0.1): "stable"}


def test_a_continuum_is_neutral():
    with pytest.warns(sweep.SweepWarning, match="continuum"):
        found = sweep.equilibria(SIR)
    assert found.equilibria and all(each.state["I"] == 0 and each.stability != "stable" for each in found.equilibria)
    assert len(found.equilibria) <= 3


def test_a_periodic_row_of_equilibria_is_cut_with_a_warning():
    with pytest.warns(sweep.SweepWarning, match="periodic row"):
        found = sweep.equilibria("x' = 0.5 - sin(x)\ninit x=-1")
    assert found.states[0, 0] == pytest.approx(np.pi / 6)
    np.testing.assert_allclose(np.sin(found.states), 0.5)


def test_a_remainder_of_a_huge_state_makes_no_root():
    """Below 0.1, the equation is x² + x = 0.03. Above, its rate is below -0.07."""
    found = sweep.equilibria("x' = 0.03 - x*mod(x, 0.1) - x\ninit x=1", domain="nonnegative")
    assert found["x"] == pytest.approx([(1.12**0.5 - 1) / 2])


def test_a_model_in_which_nothing_moves():
    with pytest.warns(sweep.SweepWarning, match="continuum"):
        assert listed("x' = 0\ninit x=2") == {(2,): "nonhyperbolic", (0,): "nonhyperbolic"}
    result = scan("x' = 0\ninit x=2", "x=1,2")
    assert result["equilibrium"].tolist() == [[1], [2]]
    assert set(named(result, "regime")) == {"neutral"}


def test_observables_are_taken_at_the_equilibrium():
    result = scan("rhino-tiger", "P=0:40:9", observe=["balance = x2 - y", "regime = P"])
    np.testing.assert_array_equal(result["balance"], result["equilibrium"][:, 1] - result["equilibrium"][:, 2])
    np.testing.assert_array_equal(result["regime_"], result.axes[0].values)


def test_the_stable_community_of_a_large_nonlinear_web_is_found():
    """Where SciPy's trajectory comes to rest."""
    case = replace(CASES[-1], source=food_web(6, 4, 2), ranges=("K=0.15:4", "attack=0.1:1"), side=8)
    rhs = numba.njit(function(equations(case), "x, t, q", "return {values}"))
    end = np.array([odeint(rhs, case.start, [0, 1e5], (q,), rtol=1e-8, atol=1e-20, mxstep=10**6)[1] for q in case.grid])
    rates = np.array([rhs(x, 0.0, q) for x, q in zip(end, case.grid, strict=True)])
    resting = (abs(rates) < 1e-7 * abs(end) + 1e-14).all(axis=1)
    assert resting.sum() >= 55
    with pytest.warns(sweep.SweepWarning, match="combinations"):
        shown = scan(case.source, *case.axes)["equilibrium"].reshape(len(end), -1)
    assert len(np.unique(end[resting] > 1e-6, axis=0)) > 5  # the grid spans several communities
    np.testing.assert_allclose(shown[resting], end[resting], atol=1e-5)


def test_a_multiple_root_is_one_neutral_equilibrium():
    """A pitchfork at a = 2, where (1, 1) is the only root; another in Lorenz at r = 1; a fold at H = 2.5."""
    (only,) = sweep.equilibria(TOGGLE, "a=2", "u=3").equilibria
    assert only.stability == "nonhyperbolic" and only.state == pytest.approx({"u": 1, "v": 1}, abs=1e-4)
    result = scan(TOGGLE, "a=1:3:5", "u=3")
    assert result["n_stable"].tolist() == [1, 1, 0, 2, 2] and named(result, "regime")[2] == "neutral"
    assert listed(LORENZ, "r=1") == {(0, 0, 0): "nonhyperbolic"}
    assert scan(LORENZ, "r=0:2:3")["equilibrium"][1].tolist() == [0, 0, 0]
    harvest = scan("x' = x*(1 - x/10) - H\npar H=0\ninit x=3", "H=2:3:3")
    assert named(harvest, "regime").tolist() == ["stable", "neutral", "none"]


def test_a_map_of_a_continuum_says_so():
    with pytest.warns(sweep.SweepWarning, match="continuum.*--measure final"):
        scan(SIR, "b=0.05,0.5")
