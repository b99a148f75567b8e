"""Every attractor and its share, against normal forms with exact basins and against continuation."""

import json

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

import sweep
from sweep.attractors.outcomes.space import Space
from sweep.cli.app import execute
from sweep.measures.registry import choose_settings
from sweep.model.box import read_box
from sweep.model.catalogue import load_model
from sweep.model.ode.reader import read_model
from sweep.model.values import read_values
from sweep.scanning.pictures.panels import choose_panels
from sweep.scanning.view import choose_view
from sweep.solvers.points import Points
from tests.measures.textbook import LORENZ, MORRIS_LECAR

RHINO = load_model("rhino-tiger")
# r' = r (mu + r² − r⁴). At mu = −0.16 the origin's basin is the disc r² < 0.2, and a stable cycle has r² = 0.8.
BAUTIN = read_model(
    "g = mu + x^2 + y^2 - (x^2 + y^2)^2\nx' = g*x - y\ny' = g*y + x\npar mu=-0.16\ninit x=0.01", "bautin"
)
# Stable at ±1 while |c| < 1. The basins meet at c.
WELLS = read_model("x' = (x - c)*(1 - x^2)\npar c=0.2\ninit x=0.5", "wells")
# shared/reference/traps/strong_allee.ode
ALLEE = read_model(
    "x' = x*(x - l)*(1 - x) - x*y  # prey\ny' = (x - m)*y  # predators\npar l=0.06, m=0.48\ninit x=0.8, y=0.05", "allee"
)


def by_kind(result):
    return {each.attractor: each for each in result.outcomes}


def test_shares_are_the_areas_of_the_basins():
    found = by_kind(sweep.outcomes(BAUTIN, "x=-1:1", "y=-1:1"))
    assert set(found) == {"equilibrium", "periodic"}
    assert found["equilibrium"].share == pytest.approx(0.2 * np.pi / 4, abs=0.01)
    assert found["periodic"].share + found["equilibrium"].share == pytest.approx(1)
    assert found["periodic"].period == pytest.approx(2 * np.pi, rel=1e-8)
    assert found["periodic"].maximum["x"] == pytest.approx(0.8**0.5, rel=1e-6)


def test_the_chosen_box_holds_a_cycle_that_is_far_from_the_start_and_every_equilibrium():
    result = sweep.outcomes(BAUTIN, starts=64)
    assert set(by_kind(result)) == {"equilibrium", "periodic"}
    assert all(low < -(0.8**0.5) and 0.8**0.5 < high < 3 for low, high in result.box.values())


def test_slow_transients_from_afar_do_not_inflate_the_box():
    settings = choose_settings(RHINO, read_values(RHINO, ["P=0:40:32", "a=1:30:32"]), measure="outcomes")
    assert read_box(settings.box)["y"][1] <= 20


def test_a_stable_equilibrium_is_listed_however_small_its_basin():
    cycle, point = sweep.outcomes(BAUTIN, "mu=-1e-7", "x=-1:1", "y=-1:1", starts=64).outcomes
    assert (cycle.attractor, cycle.share) == ("periodic", 1)
    assert point.attractor == "equilibrium" and 0 < point.share < 1e-9


def test_a_map_has_the_largest_share_first_and_leaves_the_other_places_empty(tmp_path):
    scan = sweep.scan(WELLS, "c=-1.5,-0.6,0.3,0.9", "x=-2:2", measure="outcomes", output=tmp_path / "wells.h5", jobs=1)
    assert scan["n_outcomes"].tolist() == [2, 2, 2, 2]
    np.testing.assert_allclose(scan["mean"][:, :2, 0], [[1, -1.5], [1, -1], [-1, 1], [-1, 1]], rtol=1e-12)
    np.testing.assert_allclose(scan["share"][:, 0], [3 / 4, 2.6 / 4, 2.3 / 4, 2.9 / 4], atol=1 / 128)
    assert (scan["share"][:, 2:] == 0).all() and np.isnan(scan["mean"][:, 2:]).all()
    assert scan.settings.box == ("x=-2.0:2.0",) and scan.picture.exists()
    assert scan.count_regimes() == {"equilibrium (×2)": 4}


def test_the_rhino_model_is_bistable_between_its_fold_of_cycles_and_its_hopf_point():
    # AUTO-07p puts them at P = 10.2766 and 10.3891 (shared/reference/auto/rhino_tiger.json).
    scan = sweep.scan("rhino-tiger", "a=25", "mu=10", "P=10.27,10.28,10.33,10.385,10.395", measure="outcomes", jobs=1)
    both = "coexistence, cycling, or coexistence, stable"
    assert scan.regimes().tolist() == ["coexistence, stable", both, both, both, "coexistence, cycling"]
    (periods,) = choose_panels(choose_view(scan), "periods")
    assert set(periods.read().names) == {"equilibrium", "equilibrium, or period 1", "period 1"}


def test_a_strong_allee_effect_leaves_a_cycle_or_extinction():
    result = sweep.outcomes(ALLEE, starts=32)
    assert result.name == "coexistence, cycling, or all extinct"
    cycle = by_kind(result)["periodic"]
    assert (round(cycle.minimum["x"], 2), round(cycle.maximum["x"], 2)) == (0.23, 0.86)

    def rates(t, u):
        return [u[0] * (u[0] - 0.06) * (1 - u[0]) - u[0] * u[1], (u[0] - 0.48) * u[1]]

    survives = [solve_ivp(rates, (0, 200), start, rtol=1e-6, atol=1e-9).y[0, -1] > 0.06 for start in result.starts]
    assert [result.outcomes[fate] is cycle for fate in result.fates] == survives


def test_the_sets_are_named_alike_in_the_summary_the_picture_and_python(tmp_path, capsys):
    (tmp_path / "allee.ode").write_text(ALLEE.text)
    command = ["scan", str(tmp_path / "allee.ode"), "m=0.2,0.48,0.7,1.2", "--measure", "outcomes", "--starts", "16"]
    assert execute([*command, "-j", "1", "-o", str(tmp_path / "map.h5"), "--no-plot"]) == 0
    printed, scan = capsys.readouterr().out, sweep.open_scan(tmp_path / "map.h5")
    names = [
        "all extinct",
        *(f"{other}, or all extinct" for other in ("coexistence, cycling", "coexistence, stable", "no predators")),
    ]
    assert scan.regimes().tolist() == names and (scan["n_starts"] == 16).all()
    key = {" ".join(text.get_text().split()) for text in scan.plot(output=tmp_path / "map.png").legends[0].texts}
    assert all(name in printed and name in key for name in names) and "Box of starts: x=0:" in printed


def test_the_command_gives_the_documented_json_and_a_picture(tmp_path, capsys):
    (tmp_path / "allee.ode").write_text(ALLEE.text)
    picture = tmp_path / "fates.png"
    assert (
        execute(["outcomes", str(tmp_path / "allee.ode"), "x=0:1", "--starts", "32", "--json", "-o", str(picture)]) == 0
    )
    report = json.loads(capsys.readouterr().out)
    assert report["box"]["x"] == [0, 1] and picture.exists()
    extinct = report["outcomes"][1]
    assert (extinct["attractor"], extinct["period"], extinct["mean"]) == ("equilibrium", None, {"x": 0, "y": 0})
    assert extinct["lyapunov"] == pytest.approx(-0.06)


def test_a_cycle_that_passes_close_to_a_stable_focus_is_not_captured_by_it():
    # In the plane, no start outside a cycle can reach an equilibrium inside it.
    result = sweep.outcomes(MORRIS_LECAR, "Iapp=90", "V=-85:55", "w=0.5:0.65", starts=128)
    assert [(each.attractor, round(each.share, 6)) for each in result.outcomes] == [("periodic", 1), ("equilibrium", 0)]


def test_chaos_coexists_with_two_equilibria():
    # Lorenz's equilibria are stable up to r = s (s + b + 3)/(s − b − 1) = 24.74, and chaos begins before that.
    result = sweep.outcomes(LORENZ, "r=24.5", starts=48)
    assert sorted(each.name for each in result.outcomes) == ["chaotic", "equilibrium, higher x", "equilibrium, lower x"]


def test_a_forced_oscillator_has_two_responses():
    # Duffing's resonance. By harmonic balance, s = amplitude² solves s ((1 − w² + 3s/4)² + (0.1 w)²) = 0.5².
    squares = np.roots([9 / 16, -1.5 * 1.56, 1.56**2 + 0.16**2, -0.25])
    model = "x' = v\nv' = -0.1*v - x - x^3 + 0.5*cos(1.6*t)\ninit x=0, v=0"
    found = sweep.outcomes(model, "x=-3:3", "v=-4:4", starts=64).outcomes
    assert [each.subharmonic for each in found] == [1, 1]
    np.testing.assert_allclose(
        sorted(each.maximum["x"] for each in found), np.sqrt(np.sort(squares)[[0, 2]]), rtol=0.025
    )


def test_a_pendulum_rests_or_rotates():
    found = by_kind(sweep.outcomes("th' = w\nw' = 0.8 - 0.5*w - sin(th)", "th=-10:10", starts=64))
    assert set(found) == {"equilibrium", "periodic"} and found["periodic"].minimum["w"] > 0
    assert found["equilibrium"].mean["th"] == pytest.approx(np.arcsin(0.8))


def test_a_pulsed_harvest_tips_a_stock_with_an_allee_effect():
    model = "x' = 4*x*(x - 0.2)*(1 - x)\nglobal -1 sin(2*pi*t) {x=0.8*x}\ninit x=0.9"

    def next_year(x):
        def half(x):
            return solve_ivp(lambda t, u: 4 * u * (u - 0.2) * (1 - u), (0, 0.5), [x], rtol=1e-10, atol=1e-12).y[0, -1]

        return half(0.8 * half(x))

    threshold = brentq(lambda x: next_year(x) - x, 0.2, 0.5)
    result = sweep.outcomes(model, "x=0:1", starts=128)
    assert result.name == "persists, cycling, or extinct"
    assert by_kind(result)["equilibrium"].share == pytest.approx(threshold, abs=1 / 128)


def test_starts_keep_a_conserved_total_and_a_continuum_is_one_outcome():
    model = "S' = -2*S*I\nI' = 2*S*I - I\nR' = I\ninit S=0.99, I=0.01, R=0"
    with pytest.warns(sweep.SweepWarning, match="continuum"):
        result = sweep.outcomes(model, starts=256)
    np.testing.assert_allclose(result.starts.sum(axis=1), 1)
    np.testing.assert_allclose(result.starts.mean(axis=0), 1 / 3, atol=0.04)  # uniform on the simplex
    (only,) = result.outcomes
    assert only.continuum and not only.present["I"] and only.maximum["S"] <= 0.5


def test_starts_that_run_away_are_an_outcome():
    found = by_kind(sweep.outcomes(WELLS.text.replace("(x - c)*(1 - x^2)", "x*(x - c)"), "x=-1:1", starts=128))
    assert found["unbounded"].share == pytest.approx(0.4, abs=1 / 128) and found["equilibrium"].mean["x"] == 0


@pytest.mark.parametrize(
    ("values", "options", "message"),
    [
        (["c=0:1"], {}, "cannot take a range for c"),
        (["x=0:1:5"], {}, "cannot take an axis"),
        (["x=0.1:1:log"], {}, "plain range"),
        ([], {"starts": 0}, "--starts must be a whole number"),
        (["x=-1:1"], {"domain": "nonnegative"}, "negative starts"),
    ],
)
def test_bad_requests_are_refused(values, options, message):
    with pytest.raises(sweep.InputError, match=message):
        sweep.outcomes(WELLS, *values, **options)


def test_an_atlas_and_a_list_of_scans_take_the_box(tmp_path):
    atlas = sweep.atlas(
        ALLEE, "m=0.6:1.2", "l=0.02:0.1", "x=0:1", measure="outcomes", points=3, output=tmp_path, plot=False
    )
    assert atlas.parameters == ("m", "l") and atlas.page.exists()
    assert all("x=0.0:1.0" in scan.settings.box for scan in atlas.scans.values())
    (tmp_path / "wells.ode").write_text(WELLS.text)
    (tmp_path / "list.toml").write_text(
        '[[scan]]\nmodel = "wells.ode"\nvalues = ["c=0,0.5,0.7", "x=-1:1"]\nmeasure = "outcomes"\nstarts = 8\n'
        'output = "wells.h5"\nplot = false'
    )
    sweep.run(tmp_path / "list.toml")
    assert sweep.open_scan(tmp_path / "wells.h5")["share"][:2, 0].tolist() == [0.5, 0.75]


def test_sensitivity_weighs_each_outcome_by_its_share():
    with pytest.warns(sweep.SweepWarning) as notes:
        result = sweep.sensitivity(WELLS, "c=0:0.8", "x=-1:1", method="prcc", samples=64, measure="outcomes", jobs=1)
    means = dict(zip(result.outputs, result.values, strict=True))
    assert result.parameters == ("c",) and any("starts in x=-1:1" in str(note.message) for note in notes)
    # The lower well gets (1 + c)/2 of the starts, so the mean of x is −c.
    assert means["share:equilibrium, lower x"] == pytest.approx(0.7, abs=0.01)
    assert means["x"] == pytest.approx(-0.4, abs=0.02)


def test_work_that_a_law_ties_to_an_angle_tells_no_attractors_apart():
    model = read_model("th' = w\nw' = I - 0.5*w - sin(th)\nwork' = I*w\npar I=1.5", "pendulum")
    assert Space(model, Points.single(np.array(model.defaults)), "real", {}).telling.tolist() == [True, True, False]
