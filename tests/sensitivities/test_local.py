"""Elasticities against closed forms, differentiated by mpmath at 40 digits or by hand."""

import mpmath
import numpy as np
import pytest

import sweep

pytestmark = pytest.mark.filterwarnings("ignore::sweep.SweepWarning")  # each note is a warning too


def rhino(a1, d1, a, h, r1, rho, d2, P, s, K, mu, A, c):
    """The coexistence equilibrium in closed form, its leading growth rate, and x2 − y."""
    b = a * (1 - c)
    x1 = (s * (1 + mu * A) - K * mu) / (b * (K - s * h))
    x2 = (mpmath.sqrt((d2 + P) ** 2 + 4 * rho * r1 * x1) - d2 - P) / (2 * rho)
    D = 1 + mu * A + b * h * x1
    y = (a1 * x2 - (d1 + r1) * x1) * D / (b * x1)
    J = [
        [-d1 - r1 - b * y * (1 + mu * A) / D**2, a1, -b * x1 / D],
        [r1, -d2 - P - 2 * rho * x2, 0],
        [K * y * b * (D - h * (b * x1 + mu)) / D**2, 0, 0],
    ]
    growth = max(mpmath.re(value) for value in mpmath.eig(mpmath.matrix(J), right=False))
    return {"x1": x1, "x2": x2, "y": y, "growth_rate": growth, "balance": x2 - y}


def slopes(function, at):
    step = mpmath.mpf("1e-15")
    ends = {name: [function(**at | {name: at[name] + sign * step}) for sign in (1, -1)] for name in at}
    return {key: {n: (up[key] - down[key]) / (2 * step) for n, (up, down) in ends.items()} for key in function(**at)}


@pytest.mark.parametrize("values", [(), ("mu=10", "A=0.2", "c=0.5"), ("P=20",)])
def test_the_rhino_models_elasticities_and_derivatives(values):
    result = sweep.sensitivity("rhino-tiger", *values, observe="balance = x2 - y")
    found = result.to_json()
    with mpmath.workdps(40):
        at = {name: mpmath.mpf(result.fixed[name]) for name in result.parameters}
        truth, derivatives = rhino(**at), slopes(rhino, at)
    for output, row in derivatives.items():
        assert found["derivative"][output] == pytest.approx({n: float(d) for n, d in row.items()}, rel=1e-10, abs=1e-11)
        expected = {name: float(at[name] * slope / truth[output]) for name, slope in row.items()}
        assert found["elasticity"][output] == pytest.approx(expected, rel=1e-10, abs=1e-11)


def test_zero_parameters_and_outputs_are_named_and_keep_their_derivative():
    with pytest.warns(sweep.SweepWarning) as caught:
        result = sweep.sensitivity("x' = a - b - x\ny' = 2 + 3*c - 2*y\npar a=1, b=1, c=0")
    said = " ".join(str(warning.message) for warning in caught)
    assert "Zero parameters (c)" in said and "Zero outputs (x)" in said
    assert np.isnan(result["elasticity"][0]).all()
    assert result["derivative"][:2].tolist() == [[1, -1, 0], [0, 0, 1.5]]


def test_an_absent_species_has_no_elasticity():
    found = sweep.sensitivity("gause", "K=0.5").to_json()
    assert found["elasticity"]["x"]["K"] == pytest.approx(1)
    assert np.isnan(list(found["elasticity"]["y"].values())).all()
    assert set(found["derivative"]["y"].values()) == {0}


HARVEST = "x' = r*x*(1 - x/K) - H\npar r=2, K=3, H=1\ninit x=3"  # a fold at H = r K / 4


@pytest.mark.parametrize(("model", "value"), [(HARVEST, "H=1.5"), ("x' = x*(r - x)\npar r=1\ninit x=1", "r=0")])
def test_a_singular_point_is_named_and_gives_no_numbers(model, value):
    result = sweep.sensitivity(model, value)
    assert np.isnan(result["derivative"]).all() and "fold" in result.notes[0]


def test_just_short_of_a_fold_the_derivative_is_still_right():
    result = sweep.sensitivity(HARVEST, {"H": 1.5 - 1e-8})
    assert result["derivative"][0, 2] == pytest.approx(-0.5 / np.sqrt(1e-8 / 1.5), rel=1e-6)


def test_a_stiff_system_is_not_taken_for_singular():
    result = sweep.sensitivity("x' = 1e9*(a - x)\ny' = 1e-9*(x^2 - y)\npar a=3")
    assert result["elasticity"][:2, 0] == pytest.approx([1, 2], rel=1e-12)


def test_a_centres_growth_rate_is_zero_and_a_double_eigenvalue_has_no_derivative():
    centre = sweep.sensitivity("lotka-volterra")
    assert centre.values[2] == 0 and np.isnan(centre["elasticity"][2]).all()
    double = sweep.sensitivity("x' = 1 - a*x\ny' = 1 - b*y\npar a=2, b=2")
    assert np.isnan(double["derivative"][2]).all() and double["elasticity"][0].tolist() == [-1, 0]


def test_initial_values_count_through_a_conserved_total():
    # With no births, S = g / b and I = S(0) + I(0) − S. Any birth rate m ends the conservation.
    model = "S' = m - b*S*I + g*I\nI' = b*S*I - g*I\npar b=2, g=1, m=0\ninit S=3, I=1"
    found = sweep.sensitivity(model).to_json()["derivative"]["I"]
    assert np.isnan(found.pop("m"))
    assert found == pytest.approx({"b": 0.25, "g": -0.5, "S": 1, "I": 1})


def test_an_aux_quantity_that_depends_on_time_has_no_value_at_an_equilibrium():
    result = sweep.sensitivity(HARVEST + "\naux catch = H*t")
    assert np.isnan(result.values[2]) and "catch has no finite value" in result.notes[0]


def test_no_equilibrium_is_an_error():
    with pytest.raises(sweep.RunError, match="No equilibrium"):
        sweep.sensitivity(HARVEST, "H=2")


def thresholds(model, span):
    return sweep.sensitivity(model, span).to_json()["thresholds"]


def test_gauses_thresholds_move_as_their_closed_forms():
    def places(r, a, h, e, m):
        return {"branch": m / (a * (e - m * h)), "hopf": (e + m * h) / (a * h * (e - m * h))}

    with mpmath.workdps(40):
        truth = slopes(places, dict(zip("rahem", map(mpmath.mpf, ("1", "1", "1", "0.5", "0.2")), strict=True)))
    found = {each["type"]: each["derivative"] for each in thresholds("gause", "K=0.2:5")}
    assert found.keys() == truth.keys()
    for kind, row in truth.items():
        assert found[kind] == pytest.approx({name: float(slope) for name, slope in row.items()}, abs=1e-8)


def test_a_fold_moves_as_its_closed_form():
    (fold,) = thresholds(HARVEST, "H=0.5:2")
    assert (fold["type"], fold["elasticity"]) == ("fold", pytest.approx({"r": 1, "K": 1}))


def test_a_pitchfork_moves_with_one_parameter_and_is_destroyed_by_another():
    result = sweep.sensitivity("x' = e + (r - q^2)*x - x^3\npar r=1, q=2, e=0\ninit x=-1", "r=0:6")
    (pitchfork,) = result.thresholds
    np.testing.assert_allclose(pitchfork.derivative, [np.nan, 4, np.nan])
    assert any("with e: any change destroys it" in note for note in result.notes)


def test_the_rhino_models_thresholds_move_as_recomputed_diagrams_do():
    def places(c):
        return np.array(
            [point.parameters["P"] for point in sweep.bifurcations("rhino-tiger", "P=0:40", {"c": c}).points]
        )

    found = [each["derivative"]["c"] for each in thresholds("rhino-tiger", "P=0:40")]
    assert found == pytest.approx((places(1e-4) - places(-1e-4)) / 2e-4, rel=1e-5, abs=1e-5)


def test_a_counter_does_not_disturb_the_thresholds():
    """Gause's predator invades at K = x* = m / (a (e - h m)), and the Hopf point is at K = 2 x* + 1 / (a h)."""
    counted = str(sweep.models("gause")).replace("done", "eaten_so_far' = x*y")
    with pytest.warns(sweep.SweepWarning):
        found = sweep.sensitivity(counted, "K=0.3:5").to_json()["thresholds"]
    slopes = {each["type"]: each["derivative"]["m"] for each in found}
    assert slopes == pytest.approx({"branch": 0.5 / 0.3**2, "hopf": 1 / 0.3**2})
