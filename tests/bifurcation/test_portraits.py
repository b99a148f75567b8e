"""Phase portraits, against closed forms."""

import json

import numpy as np
import pytest

import sweep
from sweep.cli.app import execute
from sweep.solvers.nullclines import nullcline
from tests.plotting.figures import classes_at, key_of

# With d = 0 the energy y²/2 − x²/2 + x⁴/4 is conserved, and the separatrices are its level 0.
DUFFING = "x' = y\ny' = x - x^3 - d*y\npar d=0.25\ninit x=0.1"
# r' = −r (r² − 1)(r² − 4) and θ' = 1: an unstable cycle of radius 1, within a stable one of radius 2.
RINGS = "g = -(x^2 + y^2 - 1)*(x^2 + y^2 - 4)\nx' = g*x - y\ny' = g*y + x\ninit x=0.1"
BAUTIN = "s = x^2 + y^2\ng = a + b*s - s^2\nx' = g*x - y\ny' = g*y + x\npar a=0, b=0\ninit x=0.1"
SIRS = "S' = w*R - b*S*I\nI' = b*S*I - g*I\nR' = g*I - w*R\npar b=0.003, g=1, w=0.1\ninit S=990, I=10"


def test_separatrices_keep_to_the_saddles_energy():
    portrait = sweep.portrait(DUFFING, "d=0")
    assert sorted(each.kind for each in portrait.separatrices) == ["stable"] * 2 + ["unstable"] * 2
    for each in portrait.separatrices:
        x, y = each["x"], each["y"]
        assert y**2 / 2 - x**2 / 2 + x**4 / 4 == pytest.approx(0, abs=1e-6)
        assert abs(x).max() == pytest.approx(np.sqrt(2), abs=1e-4) and portrait.box["x"][1] > np.sqrt(2)
        assert (np.diff(x) * (y[1:] + y[:-1]) >= -1e-9).all()  # it runs as x' = y does
    assert portrait.cycles == ()


def test_with_damping_each_branch_ends_in_its_own_well():
    portrait = sweep.portrait(DUFFING)
    assert {round(each.state["x"]): each.type for each in portrait.equilibria} == {
        -1: "stable focus",
        0: "saddle",
        1: "stable focus",
    }
    ends = [(np.sign(each["x"][1]), each["x"][-1]) for each in portrait.separatrices if each.kind == "unstable"]
    assert np.ravel(sorted(ends)) == pytest.approx([-1, -1, 1, 1], abs=0.02)
    (cubic,) = (each for each in portrait.nullclines if each.kind == "y")
    assert cubic["y"] == pytest.approx(4 * (cubic["x"] - cubic["x"] ** 3), abs=1e-8)
    assert {"x′ = 0", "saddle", "stable focus", "stable separatrix"} <= set(key_of(portrait.plot()))


def test_nested_cycles_are_both_found(tmp_path, capsys):
    assert execute(["portrait", RINGS, "--json", "--size", "85mm", "-o", str(tmp_path / "rings.svg")]) == 0
    cycles = sorted(json.loads(capsys.readouterr().out)["cycles"], key=lambda each: each["maximum"]["x"])
    assert [each["stable"] for each in cycles] == [False, True]
    for radius, each in enumerate(cycles, start=1):
        assert np.hypot(*each["state"].values()) == pytest.approx(radius, abs=1e-5)
        assert each["period"] == pytest.approx(2 * np.pi, rel=1e-6)
    assert ">unstable cycle<" in (tmp_path / "rings.svg").read_text()


def test_a_conserved_total_makes_an_epidemic_planar():
    portrait = sweep.portrait(SIRS)
    assert portrait.variables == ("S", "I")
    table = portrait.to_dataframe()
    assert table[["S", "I", "R"]].sum(axis=1).to_numpy() == pytest.approx(1000)
    threshold = table.query("element == 'nullcline' and kind == 'I' and I > 0")
    assert len(threshold) > 100 and threshold["S"].to_numpy() == pytest.approx(1 / 0.003)


@pytest.mark.parametrize("pole", [1, 1.0037, 0.5 + 7e-9])  # on a line of the grid, between two, and beside one
@pytest.mark.parametrize("power", [1, 3])
def test_a_pole_is_no_nullcline(pole, power):
    rate = sweep.models(f"x' = y - 1/(x - p)^{power}\ny' = x\npar p=1").system.rhs[0]
    pieces = nullcline(rate, [pole, 0, 0], np.array([-3.0, -3]), np.array([4.0, 4]))
    x, y = np.concatenate(pieces).T
    assert y * (x - pole) ** power == pytest.approx(1, abs=1e-6)
    assert (x.min(), x.max(), y.min(), y.max()) == pytest.approx((-3, 4, -3, 4), abs=0.02)
    assert all(np.ptp(np.sign(piece[:, 0] - pole)) == 0 for piece in pieces)


def test_a_jump_is_no_nullcline_but_an_invariant_axis_is():
    rate = sweep.models("x' = x*(heav(y - 0.3) - 0.5)\ny' = 1").system.rhs[0]
    (axis,) = nullcline(rate, [0, 0], np.zeros(2), np.ones(2))
    assert axis.tolist() == [[0, 0], [0, 1]]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["gause", "K=1:4"], "one value of K"),
        (["gause", "--draw", "x,z", "-o", "p.png"], "no state 'z'"),
        (["gause", "--size", "85mm"], "need a picture"),
        (["gause", "x=0:1:30", "y=0:1:30"], "at most 200"),
        (["x' = sin(t) - x"], "stroboscopic"),
        ([SIRS, "S=0:9", "I=0:9", "R=0:9"], "conservation law determines R"),
    ],
)
def test_bad_requests_are_refused(arguments, words, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert execute(["portrait", *arguments]) == 2
    assert words in capsys.readouterr().err and not list(tmp_path.iterdir())


def test_each_region_is_tinted_numbered_and_given_its_portrait():
    # r' = r (a + b r² − r⁴): rest alone, a cycle alone for a > 0, and both between a = −b²/4 and a = 0 for b > 0.
    diagram = sweep.bifurcations(BAUTIN, "a=-1:0.5 b=-1:2", cycles=True, jobs=1)
    figure = diagram.plot()
    found = classes_at(figure, [(-0.8, -0.7), (0.42, 1.8), (-0.1, 1.85)])
    assert found == ["1 stable equilibrium", "1 stable cycle", "1 stable equilibrium and 1 stable cycle"]
    plane, *small = figure.axes
    assert {"1", "2", "3"} <= {text.get_text() for text in plane.texts}
    for region, axes in zip(diagram.regions, small, strict=True):
        a, b = region.parameters.values()
        squares = [root.real for root in np.roots([-1, b, a]) if root.imag == 0 and root.real > 0]
        drawn = [np.hypot(*line.get_data()).mean() for line in axes.lines if line.get_label().endswith("cycle")]
        assert axes.get_title("left") == str(region.number)
        assert sorted(drawn) == pytest.approx(sorted(np.sqrt(squares)), abs=1e-4)
    assert len(diagram.plot("plane").axes) == 1 and len(diagram.to_dataframe("regions")) == 3
    with pytest.raises(sweep.InputError, match="regions are 1 to 3"):
        diagram.plot("region:4")


def test_the_cycles_of_a_diagram_are_drawn_and_exported_as_orbits():
    diagram = sweep.bifurcations(BAUTIN, "a=-0.5:1 b=-1", cycles=True)
    table = diagram.to_dataframe("orbits")
    squares = table["x"] ** 2 + table["y"] ** 2
    assert (squares + squares**2).to_numpy() == pytest.approx(table["a"], abs=1e-5)
    circles = [np.hypot(*line.get_data()) for line in diagram.plot("orbits").axes[0].lines]
    assert len(circles) > 10 and max(map(np.ptp, circles)) < 1e-4
    lines = diagram.plot("s2 = x^2 + y^2").axes[0].lines
    a, height = np.concatenate([line.get_xydata() for line in lines if line.get_label() == "stable cycle"]).T
    assert height + height**2 == pytest.approx(a, abs=1e-5)


@pytest.mark.parametrize("a", [-0.2, -0.75, -0.99])
def test_in_space_the_saddle_cycle_between_two_basins_is_found(a):
    portrait = sweep.portrait(BAUTIN + "\nz' = s - z", {"a": a, "b": 2})
    heights = {cycle.stable: cycle.state["z"].mean() for cycle in portrait.cycles}  # z = r² = 1 ± √(1 + a)
    assert heights == pytest.approx({False: 1 - np.sqrt(1 + a), True: 1 + np.sqrt(1 + a)}, abs=1e-5)


def test_a_counter_is_left_out():
    with pytest.warns(sweep.SweepWarning, match="counter"):
        counted = sweep.portrait(SIRS + "\ncases' = b*S*I")
    plain = sweep.portrait(SIRS)
    assert counted.variables == ("S", "I") and counted.box["I"] == plain.box["I"]
    assert len(counted.separatrices) == len(plain.separatrices) > 0
    arrows = [[each.N for each in one.plot().axes[0].collections if hasattr(each, "N")] for one in (counted, plain)]
    assert arrows[0] == arrows[1] != [0]
