"""Phase portraits, against closed forms."""

import json

import numpy as np
import pytest

import sweep
from sweep.cli.app import execute
from sweep.solvers.nullclines import nullcline
from tests.plotting.figures import key_of

# With d = 0 the energy y²/2 − x²/2 + x⁴/4 is conserved, and the separatrices are its level 0.
DUFFING = "x' = y\ny' = x - x^3 - d*y\npar d=0.25\ninit x=0.1"
# r' = −r (r² − 1)(r² − 4) and θ' = 1: an unstable cycle of radius 1, within a stable one of radius 2.
RINGS = "g = -(x^2 + y^2 - 1)*(x^2 + y^2 - 4)\nx' = g*x - y\ny' = g*y + x\ninit x=0.1"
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
    assert {"x′ = 0", "saddle", "stable focus", "separatrix into a saddle"} <= set(key_of(portrait.plot()))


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
