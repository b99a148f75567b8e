"""One parameter. Unless a test names another source, the expected values follow from the equations in closed form."""

import numpy as np
import pytest

import sweep
from tests.bifurcation.textbook import BRUSSELATOR, CUBIC, HOPF_IN_A_DISC, RATIO_DEPENDENT, RING, listed, of_type


def test_the_rhino_diagram_is_whole():
    # From 40-digit arithmetic.
    result = sweep.bifurcations("rhino-tiger", "P=0:40")
    assert listed(result) == [
        ("hopf", pytest.approx(12.14052334204, abs=1e-10)),
        ("hopf", pytest.approx(26.45673374356, abs=1e-10)),
        ("branch", pytest.approx(34 + 11 / 30, abs=1e-10)),
        ("branch", pytest.approx(36 + 11 / 30, abs=1e-10)),
    ]
    assert [point.kind for point in result.points[2:]] == ["transcritical"] * 2
    assert result.points[2].state["y"] == 0
    assert sorted(branch.ends for branch in result.branches) == [("range", "domain")] * 2 + [("range", "range")]
    (coexistence,) = [branch for branch in result.branches if branch.state["y"].any()]
    p = coexistence.parameters["P"]
    assert np.array_equal(coexistence.stability == "unstable", (p > 12.140524) & (p < 26.456733))


def test_a_neutral_saddle_is_no_hopf_point():
    # The trace vanishes with real eigenvalues at S = 9.04217457765. The values were found in high precision.
    model = """
    x' = v0 + v*(S*x)^n/((S*x)^n + (D*A)^n + K^n) - d*x
    A' = tau*(x - A)
    par S=1, D=9, tau=0.005, v=2, v0=0.01, K=20, n=3, d=0.05
    init x=1, A=1
    """
    result = sweep.bifurcations(model, "S=0.1:20", cycles=True)
    assert listed(result)[:4] == [
        ("fold", pytest.approx(4.2281007774, abs=1e-10)),
        ("fold", pytest.approx(9.06308828002, abs=1e-10)),
        ("saddle_node_on_cycle", pytest.approx(9.06308828002, abs=1e-10)),
        ("hopf", pytest.approx(10.7559719036, abs=1e-10)),
    ]
    assert len(of_type(result, "hopf")) == 1
    assert result.cycles[0].ends == ("hopf", "saddle_node_on_cycle")


@pytest.mark.parametrize("domain", ["real", "nonnegative"])
@pytest.mark.parametrize("span", ["-1:1", "0:1", "-1:0", "-1000:3"])
def test_a_pitchfork_is_listed_once(domain, span):
    result = sweep.bifurcations("x' = -x^3 - p*x\npar p=-1\ninit x=1", f"p={span}", domain=domain)
    assert listed(result) == [("branch", pytest.approx(0, abs=1e-10))]
    assert result.points[0].kind == "pitchfork"
    assert not result.warnings


@pytest.mark.parametrize("b", [1, 1e-2, 1e-4])
def test_two_folds_are_found_however_close(b):
    result = sweep.bifurcations(CUBIC, "a=-1:1.3", {"b": b})
    fold = 2 * (b / 3) ** 1.5
    assert listed(result) == [("fold", pytest.approx(sign * fold, rel=1e-8)) for sign in (-1, 1)]


@pytest.mark.parametrize("a", [1e-3, 1e-9])
def test_an_imperfect_pitchfork_is_a_fold(a):
    result = sweep.bifurcations(CUBIC, "b=-1:1", {"a": a})
    assert listed(result) == [("fold", pytest.approx(3 * (a / 2) ** (2 / 3), rel=1e-8))]
    assert len(result.branches) == 2


@pytest.mark.parametrize("radius", [0.5, 1e-4])
def test_two_hopf_points_are_found_however_close(radius):
    result = sweep.bifurcations(HOPF_IN_A_DISC, "p=-1:1", {"r": radius})
    assert listed(result) == [("hopf", pytest.approx(0.31 + sign * radius, abs=1e-10)) for sign in (-1, 1)]
    for point, sign in zip(result.points, (1, -1), strict=True):
        assert point.transversality == pytest.approx(2 * sign * radius, rel=1e-6)
        assert (point.frequency, point.lyapunov_coefficient) == pytest.approx((1, -2))


@pytest.mark.parametrize("radius", [0.4, 1e-4])
def test_an_isola_is_found_and_closed(radius):
    result = sweep.bifurcations("x' = r^2 - (x - 3)^2 - (p - 0.3)^2\npar p=0, r=1\ninit x=1", "p=-1:1", {"r": radius})
    assert listed(result) == [("fold", pytest.approx(0.3 + sign * radius, abs=1e-11)) for sign in (-1, 1)]
    assert [branch.ends for branch in result.branches] == [("closed", "closed")]


@pytest.mark.parametrize(("x", "y", "time"), [(1, 1, 1), (1e-9, 1e7, 1e4), (1e12, 1e12, 1e-6)])
def test_units_do_not_matter(x, y, time):
    result = sweep.bifurcations(BRUSSELATOR, "b=0:9", {"a": 2, "ux": x, "uy": y, "rate": time}, cycles=True)
    (point,) = result.points
    assert (point.parameters["b"], point.frequency / time) == pytest.approx((5, 2), rel=1e-11)
    assert (point.state["x"] / x, point.state["y"] / y) == pytest.approx((2, 2.5), rel=1e-11)
    assert (point.criticality, point.transversality / time) == ("supercritical", pytest.approx(0.5))
    plain = sweep.bifurcations(BRUSSELATOR, "b=0:9 a=2", cycles=True)
    assert result.cycles[0].period[-1] * time == pytest.approx(plain.cycles[0].period[-1], rel=1e-8)


def test_a_centre_is_degenerate_and_no_hopf_point():
    result = sweep.bifurcations("lotka-volterra", "a=0:2")
    assert result.points == ()
    (centre,) = [branch for branch in result.branches if branch.degenerate]
    assert set(centre.stability) == {"nonhyperbolic"}
    assert centre.state["x"].min() > 0


def test_a_conservative_pitchfork_is_found():
    result = sweep.bifurcations("x' = y\ny' = p*x - x^3\npar p=1\ninit x=1, y=0", "p=-1:1")
    assert listed(result) == [("branch", pytest.approx(0, abs=1e-10))]
    assert [branch.degenerate for branch in result.branches] == [True, True]


def test_a_conserved_total_can_be_the_parameter():
    # The infection persists once the total S + I + R exceeds g / beta.
    model = (
        "S' = w*R - beta*S*I\nI' = beta*S*I - g*I\nR' = g*I - w*R\npar beta=1e-6, g=0.2, w=0.01\ninit S=1e5, I=10, R=0"
    )
    result = sweep.bifurcations(model, "S=0:1e6")
    assert listed(result) == [("branch", pytest.approx(2e5 - 10, rel=1e-11))]
    for branch in result.branches:
        np.testing.assert_allclose(sum(branch.state.values()), branch.parameters["S"] + 10, rtol=1e-9)


def test_symmetry_gives_one_multiple_branch_point():
    # The origin's eigenvalues are p + 2c, and p - c twice. At p = 1 all 27 roots of the three cubics are real.
    result = sweep.bifurcations(RING, "p=-1:1")
    branches = [(point.kind, point.parameters["p"]) for point in of_type(result, "branch")]
    assert branches == [("pitchfork", pytest.approx(-0.2, abs=1e-10)), ("multiple", pytest.approx(0.1, abs=1e-10))]
    assert len(of_type(result, "fold")) == 6
    assert sum((branch.parameters["p"] == 1).sum() for branch in result.branches) == 27
    assert not result.warnings


def test_an_angle_is_shown_for_one_turn():
    result = sweep.bifurcations("x' = I - sin(x)\npar I=0\ninit x=0", "I=-2:2")
    assert listed(result) == [("fold", pytest.approx(-1)), ("fold", pytest.approx(1))]
    assert [branch.ends for branch in result.branches] == [("turn", "turn")]


def test_a_pole_ends_a_branch():
    result = sweep.bifurcations("x' = 1 - p*x\npar p=1\ninit x=-1", "p=-1:1")
    assert result.points == ()
    assert sorted(branch.ends for branch in result.branches) == [("range", "unbounded"), ("unbounded", "range")]


KINKED = "x' = p - abs(x) + jump*heav(x - 0.5)\npar p=1, jump=0\ninit x=-1"


def test_a_kink_is_passed_and_reported():
    with pytest.warns(sweep.SweepWarning, match="not smooth"):
        result = sweep.bifurcations(KINKED, "p=-1:1")
    (branch,) = result.branches
    assert sorted(branch.state["x"][[0, -1]]) == pytest.approx([-1, 1])
    assert result.points == ()


def test_a_stall_is_never_silent():
    with pytest.warns(sweep.SweepWarning, match="incomplete.*stall"):
        result = sweep.bifurcations(KINKED, "p=0.1:1 jump=0.2")
    stalled = [branch for branch in result.to_json()["branches"] if branch["stalled"]]
    ends = [branch["parameters"]["p"][-branch["ends"].index("stalled")] for branch in stalled]
    assert sorted(ends) == pytest.approx([0.3, 0.5], abs=1e-6)
    assert len(result.warnings) == 2


def test_no_equilibrium_is_reported():
    with pytest.warns(sweep.SweepWarning, match="No equilibrium"):
        assert sweep.bifurcations(KINKED, "p=-2:-1").branches == ()


def test_the_most_states():
    # A stable chain feeds nothing back to the first state, whose folds are those of the cubic.
    chain = [f"x{k}' = x{k - 1} - {1 + k / 64}*x{k}" for k in range(1, 64)]
    result = sweep.bifurcations("\n".join(["x0' = a + 3*x0 - x0^3", *chain, "par a=0", "init x0=-1"]), "a=-3:3")
    assert listed(result) == [("fold", pytest.approx(-2, abs=1e-10)), ("fold", pytest.approx(2, abs=1e-10))]


def test_a_double_zero_is_no_hopf_point():
    # At s = K mu / (1 + mu A) = 1/6 tigers live on the extra food alone, at any density, and the frequency falls to 0.
    result = sweep.bifurcations("rhino-tiger-3", "s=0:1")
    assert listed(result) == [("branch", pytest.approx(1 / 6))] * 2
    assert {point.kind for point in result.points} == {"degenerate"}


def test_a_law_that_holds_only_at_these_values():
    model = """
    S' = b - beta*S*I + w*R - b*S
    I' = beta*S*I - (g + b)*I
    R' = g*I - (w + b)*R
    par beta=1, g=0.2, w=0.1, b=0
    init S=0.9, I=0.1
    """
    assert listed(sweep.bifurcations(model, "beta=0:1")) == [("branch", pytest.approx(0.2, abs=1e-11))]


def test_a_gate_that_is_all_but_shut():
    # w falls to 1e-13, where 1 + tanh has lost most of its digits.
    result = sweep.bifurcations("v' = p - v - w\nw' = (1 + tanh(10*v))/2 - w\npar p=0\ninit v=-1, w=0", "p=-1.5:0.1")
    assert [branch.ends for branch in result.branches] == [("range", "range")]


@pytest.mark.parametrize("seed", range(24))
def test_normal_forms_moved_turned_and_stretched(seed):
    model = """
    U = cos(angle)*(x - x0)/sx + sin(angle)*(y - y0)/sy
    V = cos(angle)*(y - y0)/sy - sin(angle)*(x - x0)/sx
    F = k*((p - q)*(lift + (1 - lift)*U) + square*U^2 - (1 - square)*U^3)
    G = b*U^2 - w*V
    x' = sx*(cos(angle)*F - sin(angle)*G)
    y' = sy*(sin(angle)*F + cos(angle)*G)
    par p=0, q=0, x0=0, y0=0, sx=1, sy=1, angle=0, k=1, lift=0, square=0, b=0, w=1
    init x=-1, y=1
    """
    kind, lift, square = [("pitchfork", 0, 0), ("transcritical", 0, 1), ("fold", 1, 1)][seed % 3]
    random = np.random.default_rng(seed)
    values = dict(zip(["sx", "sy", "k", "w"], 10 ** random.uniform([-3, -3, -2, -1], [3, 3, 1, 2]), strict=True))
    values |= dict(zip(["q", "x0", "y0", "angle", "b"], random.normal(size=5) * (random.random(5) < 0.6), strict=True))
    values |= {"x0": values["x0"] * values["sx"], "y0": values["y0"] * values["sy"], "lift": lift, "square": square}
    span = tuple(values["q"] + np.array([-1, 1]) * 10 ** random.uniform(-1, 1, 2))
    result = sweep.bifurcations(model, {"p": span}, values, domain="real")
    assert [point.kind or point.type for point in result.points] == [kind]
    assert result.points[0].parameters["p"] == pytest.approx(values["q"], abs=1e-9)
    assert not result.warnings


def test_a_range_over_an_idle_initial_value_is_pointed_out():
    with pytest.warns(sweep.SweepWarning, match="x is an initial value"):
        assert len(sweep.bifurcations(CUBIC, "x=-1:1").branches) == 3


def test_a_pole_is_no_equilibrium():
    result = sweep.bifurcations(RATIO_DEPENDENT, "a=0:3")
    assert listed(result) == [("hopf", pytest.approx(5 / 3, abs=1e-10))]
    assert len(result.branches) == 2
    # Holling and Tanner's model has the equilibrium x = y = (sqrt(41) - 1)/20, whose trace is zero at one s.
    result = sweep.bifurcations(
        "x' = x*(1 - x) - x*y/(x + 0.1)\ny' = s*y*(1 - y/x)\npar s=0.2\ninit x=1, y=1", "s=0.01:1"
    )
    x = (41**0.5 - 1) / 20
    assert listed(result) == [("hopf", pytest.approx(x * x / (x + 0.1) ** 2 - x, abs=1e-10))]
    assert not result.warnings


def test_a_stability_that_rounding_hides_is_marked_and_warned_of():
    # With c = x this is the Brusselator with half the rate for x, whose Hopf point is at B = 1 + 2 A^2. The fast term
    # is written in two ways that the algebra cannot match.
    model = "x' = A + y*x^2 - B*x - x - k*sinh(x - c)\ny' = B*x - y*x^2\nc' = -k*sinh(c - x)\npar A=1, B=1, k=1e13"
    model += "\ninit x=1, y=1, c=1"
    with pytest.warns(sweep.SweepWarning, match="bifurcations may be missing.*undecided"):
        (branch,) = sweep.bifurcations(model, "B=1:5").branches
    assert set(branch.stability) == {"undecided"} and not branch.degenerate
    with pytest.warns(sweep.SweepWarning, match=r"B from 2\.9\d* to 3\.0\d*, bifurcations may be"):
        (point,) = sweep.bifurcations(model, "B=1:5 k=1e11").points
    assert point.type == "hopf" and abs(point.parameters["B"] - 3) < point.precision < 0.1
