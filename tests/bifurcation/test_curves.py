"""Two parameters. The expected values follow from the equations in closed form."""

import numpy as np
import pytest

import sweep
from tests.bifurcation.textbook import (
    BAUTIN,
    BOGDANOV_TAKENS,
    BRUSSELATOR,
    CUBIC,
    HOPF_IN_A_DISC,
    RATIO_DEPENDENT,
    RING,
    listed,
)

ZERO = pytest.approx(0, abs=1e-10)


def test_cusp():
    result = sweep.bifurcations(CUBIC, "a=-1:1.3 b=-1:1")
    assert listed(result) == [("cusp", ZERO, ZERO)]
    (curve,) = result.curves
    np.testing.assert_allclose(27 * curve.parameters["a"] ** 2, 4 * curve.parameters["b"] ** 3, atol=1e-9)
    assert (curve.type, curve.ends) == ("fold", ("range", "range"))


def test_a_hopf_curve_ends_at_a_bogdanov_takens_point():
    result = sweep.bifurcations(BOGDANOV_TAKENS, "a=-1:1 b=-1:1")
    assert listed(result) == [("bogdanov_takens", ZERO, ZERO)]
    fold, hopf = sorted(result.curves, key=lambda curve: curve.type)
    np.testing.assert_allclose(4 * fold.parameters["a"], fold.parameters["b"] ** 2, atol=1e-10)
    np.testing.assert_allclose(hopf.frequency**2, -hopf.parameters["b"], atol=1e-10)
    assert sorted(hopf.ends) == ["bogdanov_takens", "range"]


def test_criticality_changes_at_a_generalised_hopf_point():
    result = sweep.bifurcations(BAUTIN, "a=-1:1 b=-1:1")
    assert listed(result) == [("generalized_hopf", ZERO, ZERO)]
    (curve,) = result.curves
    b = curve.parameters["b"]
    np.testing.assert_allclose(curve.lyapunov_coefficient, 2 * b, atol=1e-9)
    assert np.array_equal(curve.criticality == "subcritical", b > 1e-9)
    assert np.array_equal(curve.criticality == "supercritical", b < -1e-9)


@pytest.mark.parametrize("radius", [0.5, 1e-3])
def test_a_closed_curve_is_found_however_small(radius):
    (curve,) = sweep.bifurcations(HOPF_IN_A_DISC, "p=-1:1 q=-1:1", {"r": radius}).curves
    offsets = curve.parameters["p"] - 0.31 + 1j * (curve.parameters["q"] + 0.27)
    np.testing.assert_allclose(abs(offsets), radius, rtol=1e-7)
    assert abs(np.angle(offsets[1:] / offsets[:-1]).sum()) == pytest.approx(2 * np.pi, abs=1e-3)
    assert curve.ends == ("closed", "closed")


def test_a_small_closed_curve_of_folds_has_its_two_cusps():
    result = sweep.bifurcations(
        "x' = p - 0.31 + (1e-4 - (q + 0.27)^2)*x - x^3\npar p=0, q=0\ninit x=-1", "p=-1:1 q=-1:1"
    )
    assert sorted(point.parameters["q"] for point in result.points) == pytest.approx([-0.28, -0.26], abs=1e-9)
    assert [curve.ends for curve in result.curves] == [("closed", "closed")]


def test_a_curve_that_clips_a_corner_is_found():
    (curve,) = sweep.bifurcations(BRUSSELATOR, "a=1:3 b=0:2.0001", {"ux": 1e-9, "uy": 1e7}).curves
    np.testing.assert_allclose(curve.parameters["b"], 1 + curve.parameters["a"] ** 2, rtol=1e-10)
    assert sorted(curve.parameters["b"][[0, -1]]) == pytest.approx([2, 2.0001], abs=1e-9)


def test_curves_of_symmetric_branch_points():
    result = sweep.bifurcations(RING, "p=-1:0.25 c=0.05:0.3")
    ratios = [curve.parameters["p"] / curve.parameters["c"] for curve in result.curves]
    assert [curve.type for curve in result.curves] == ["branch", "branch"]
    for ratio, expected in zip(sorted(ratios, key=np.mean), (-2, 1), strict=True):
        np.testing.assert_allclose(ratio, expected, rtol=1e-8)
    assert not result.warnings


def test_the_rhino_curves_of_branch_points():
    # Tigers are lost where the rhinos' own equilibrium falls to x1 = s / (a (K - s h)), and rhinos at P = 36 + 11/30.
    result = sweep.bifurcations("rhino-tiger", "P=0:40 a=1:40")
    tigers, rhinos = sorted(
        (each for each in result.curves if each.type == "branch"), key=lambda c: c.parameters["P"].min()
    )
    np.testing.assert_allclose(tigers.parameters["P"], 36 + 11 / 30 - 40 / tigers.parameters["a"], atol=1e-8)
    np.testing.assert_allclose(rhinos.parameters["P"], 36 + 11 / 30, atol=1e-9)
    assert not tigers.state["y"].any()
    assert listed(result) == [
        ("generalized_hopf", pytest.approx(7.856145, abs=1e-6), pytest.approx(30.092675, abs=1e-6))
    ]


def test_a_singular_edge_adds_nothing():
    # A food chain whose top predator does not die at d = 0. Its Hopf curve without z meets the invasion of z.
    model = """
    x' = x*(1 - x/K) - 5*x*y/(1 + 3*x)
    y' = 5*x*y/(1 + 3*x) - 0.1*y*z/(1 + 2*y) - 0.4*y
    z' = 0.1*y*z/(1 + 2*y) - d*z
    par K=1, d=0.01
    init x=0.8, y=0.2, z=8
    """
    result = sweep.bifurcations(model, "K=0:1 d=0:0.03")
    x, capacity = 2 / 19, 4 / 19 + 1 / 3
    y = (1 - x / capacity) * (1 + 3 * x) / 5
    assert listed(result) == [("zero_hopf", pytest.approx(capacity), pytest.approx(0.1 * y / (1 + 2 * y)))]
    assert not result.warnings


def test_a_repeated_pair_has_one_curve_and_no_criticality():
    # Three oscillators in a ring. The two modes that are not uniform both grow at p - q^2 - 3 d.
    lines = ["par p=0, q=0, d=0.1", "init x0=-1"]
    for k in range(3):
        for a, b in (("x", "-y"), ("y", "+x")):
            lines.append(f"{a}{k}' = (p - q^2 - 3*d - x{k}^2 - y{k}^2)*{a}{k} {b}{k} + d*({a}0 + {a}1 + {a}2)")
    model = "\n".join(lines)
    (curve,) = sweep.bifurcations(model, "p=0.28:0.5 q=-0.5:0.5").curves
    np.testing.assert_allclose(curve.parameters["p"], curve.parameters["q"] ** 2 + 0.3, atol=1e-10)
    assert (curve.ends, set(curve.criticality)) == (("range", "range"), {"degenerate"})


def test_a_hopf_curve_that_runs_into_a_pole_has_no_point_there():
    result = sweep.bifurcations(RATIO_DEPENDENT, "a=0:3 m=0:1.5")
    assert not result.points
    assert not result.warnings
    (hopf,) = [curve for curve in result.curves if curve.type == "hopf"]
    a, m = hopf.parameters["a"], hopf.parameters["m"]
    np.testing.assert_allclose(a * (1 - m**2), 1 + m * (1 - m), atol=1e-8)
    assert hopf.ends == ("range", "range")
