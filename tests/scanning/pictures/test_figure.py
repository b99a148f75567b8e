"""Pictures of scans, read back as a reader would: by the pixels, the key and the labels.

The rhino model's thresholds (Hopf at P = 12.1405 and 26.4567, tigers lost at 34.3667, all at 36.3667) come from
40-digit arithmetic. Gause's model has predators for K > 2/3 and cycles for K > 7/3, by its closed form.
"""

import json
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib import colormaps
from matplotlib.colors import to_rgb

import sweep
from sweep.cli.app import execute
from sweep.scanning.pictures.panels import choose_panels
from sweep.scanning.view import choose_view
from tests.plotting.figures import classes_at, colours_at, drawn, key_of, titles_of
from tests.store.sample_scans import sample_file, sample_plan

RHINO_REGIMES = ["coexistence, stable", "coexistence, oscillating", "coexistence, stable", "no tigers", "all extinct"]


@pytest.fixture(scope="module")
def plane():
    return sweep.scan("rhino-tiger", "P=0:40:81", "a=1:30:59", observe="balance = x2 - y")


def test_the_overview_names_each_regime_where_it_lies(plane):
    figure = drawn(plane)
    assert titles_of(figure)[:4] == ["regime", *map(plane.model.label, plane.model.states)]
    assert "balance" in titles_of(figure)[4]
    assert classes_at(figure, [(P, 20) for P in (5, 20, 30, 35.5, 39)]) == RHINO_REGIMES
    assert "Hopf boundary" in key_of(figure)
    assert figure.axes[0].get_xlabel().endswith(", P")


def test_a_heatmap_agrees_with_its_colour_bar(plane):
    axes, bar = drawn(plane, "x1").axes
    low, high = bar.get_ylim()
    for a in (4, 8):
        x1 = 1 / (a * (0.05 - 0.02))  # s / (a (K − s h))
        expected = colormaps["viridis"]((x1 - low) / (high - low))[:3]
        assert to_rgb(colours_at(axes, [(3, a)])[0]) == pytest.approx(expected, abs=0.02)


@pytest.mark.parametrize("axis", ["K=0.1:30:40:log", "K=5,0.3,1.2,30,2", {"K": np.linspace(6, 0.1, 60)}])
def test_logarithmic_listed_and_falling_axes_put_cells_at_their_values(axis):
    scan = sweep.scan("gause", axis, "r=0.5,1,4")
    found = classes_at(drawn(scan, "regime"), [(0.3, 1), (1.2, 4), (5, 0.5)])
    assert found == [f"no {scan.model.label('y')}", "coexistence, stable", "coexistence, oscillating"]


def test_one_axis_gives_curves_that_are_dashed_between_the_hopf_points(plane):
    figure = drawn(plane, "y", at="a=20")
    lines = {line.get_linestyle(): line.get_xdata() for line in figure.axes[0].lines if len(line.get_xdata()) > 2}
    assert (np.nanmin(lines["--"]), np.nanmax(lines["--"])) == pytest.approx((12.14, 26.46), abs=0.5)
    marks = [line.get_xdata()[0] for line in figure.axes[0].lines if line.get_linestyle() == ":"]
    assert marks == pytest.approx([12.14052334204, 26.45673374356], abs=1e-5)


def test_a_third_axis_is_cut_at_the_default_or_where_asked():
    scan = sweep.scan("gause", "K=0.2:5:25", "r=0.5:2:4", "m=0.1,0.2,0.45")
    usual, asked = drawn(scan, "regime"), drawn(scan, "regime", at="m=0.44")
    assert usual.get_suptitle().split() == ["gause,", "m", "=", "0.2"]
    assert asked.get_suptitle().endswith("0.45")
    assert classes_at(usual, [(4, 1)]) == ["coexistence, oscillating"]
    assert classes_at(asked, [(4, 1)]) == [f"no {scan.model.label('y')}"]  # predators need K > m / (e − m) = 9


def test_curves_replace_the_boundary_and_tell_sub_from_supercritical():
    scan = sweep.scan("rhino-tiger", "P=0:40:20", "a=1:40:20")
    key = " ".join(key_of(drawn(scan, "regime", curves=True)))
    assert "subcritical" in key and "supercritical" in key and "Hopf boundary" not in key


@pytest.mark.parametrize(("store", "titles"), [("growth_rate", 1), ("regime", 1), ("equilibrium", 2), ("status", 1)])
def test_a_file_with_only_some_quantities_is_drawn(store, titles):
    scan = sweep.scan("gause", "K=1:5:9", "r=1:2:3", store=store, precision="single")
    assert len(titles_of(drawn(scan))) == titles


def test_unfinished_points_are_grey_and_counted(tmp_path):
    scan = sample_file(tmp_path / "part.h5", sample_plan("a=0:4:5", "b=0:3:4"), tiles=[0])
    figure = drawn(scan, "x")
    assert classes_at(figure, [(1, 1), (3, 1)]) == [None, "not computed yet (12)"]


def test_failed_points_are_crossed_and_counted():
    scan = sweep.scan("x' = sqrt(a) + b - x\npar a=1, b=0", "a=-2:7:10", "b=0:1:3")
    figure = drawn(scan, "x")
    assert "failed: not finite (6)" in key_of(figure)
    crosses = figure.axes[0].lines[0]
    places = (crosses.get_transform() - figure.axes[0].transData).transform(crosses.get_xydata())
    assert sorted(set(places[:, 0].round(6))) == [-2, -1]


def test_bistable_cells_are_dotted():
    # x' = b + a x − x³ has two stable equilibria inside the cusp 27 b² < 4 a³.
    figure = drawn(sweep.scan("x' = b + a*x - x^3\npar a=1, b=0", "a=-1:2:8", "b=-1:1:8"), "regime")
    dots = figure.axes[0].lines[0]
    a, b = (dots.get_transform() - figure.axes[0].transData).transform(dots.get_xydata()).T
    assert np.all(27 * b**2 < 4 * a**3)
    assert len(a) == np.count_nonzero(27 * np.linspace(-1, 1, 8)[:, None] ** 2 < 4 * np.linspace(-1, 2, 8) ** 3)
    assert "more than one stable equilibrium" in key_of(figure)


def test_observables_named_like_another_measures_datasets_are_drawn_as_themselves():
    names = ["regime", "equilibrium", "minimum", "maximum", "frequency", "basins"]
    scan = sweep.scan("gause", "K=1:2:3", "x=1:2:3", measure="final", observe=[f"{name} = x" for name in names])
    assert titles_of(drawn(scan))[2:] == names


def test_labels_are_printed_as_typed(tmp_path):
    text = "x' = a - x  # cost in $ and \\frac{$\ny' = b*c - y  # _a < b & c\npar a=1  # from $5 to $6\npar b=2, c=3\n"
    scan = sample_file(tmp_path / "odd.h5", sample_plan(text=text))
    picture = sweep.plot(scan.path, "equilibrium", output=tmp_path / "odd.svg")
    ElementTree.parse(picture)
    for words in ("cost in $ and \\frac{$", "from $5 to $6, a"):
        assert words in picture.read_text().replace("\\$", "$")


@pytest.mark.parametrize(("suffix", "start"), [("png", b"\x89PNG"), ("pdf", b"%PDF"), ("SVG", b"<?xml")])
def test_the_command_writes_each_format_and_redraws(tmp_path, capsys, suffix, start):
    scan, picture = sample_file(tmp_path / "s.h5"), tmp_path / f"s.{suffix}"
    picture.write_text("old")
    assert execute(["plot", str(scan.path), "x", "-o", str(picture), "--json"]) == 0
    assert json.loads(capsys.readouterr().out) == {"picture": str(picture)}
    assert picture.read_bytes().startswith(start)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["regim"], "Did you mean 'regime'"),
        (["equilibrium:z"], "no component 'z'"),
        (["orbit"], "needs an attractor scan"),
        (["out.png"], "Put -o before it"),
        (["a=1"], "Put --at before it"),
        (["--at", "a=7"], "runs from 0 to 1"),
        (["--at", "c=1"], "not an axis"),
        (["--at", "a=0:1"], "one value"),
        (["--at", "a=0", "--at", "b=1"], "fixes every axis"),
        (["--at", "a=0", "--curves"], "two parameters"),
        (["-o", "s.jpg"], ".png"),
    ],
)
def test_bad_requests_are_refused_and_write_nothing(tmp_path, capsys, arguments, words):
    scan = sample_file(tmp_path / "s.h5")
    before = set(tmp_path.iterdir())
    assert execute(["plot", str(scan.path), *arguments]) == 2
    assert words in capsys.readouterr().err
    assert set(tmp_path.iterdir()) == before


def test_the_orbit_diagram_and_amplitude_follow_the_hopf_normal_form():
    # r' = r (mu − r²), so the cycle has radius √mu.
    model = "x' = mu*x - y - x*(x^2 + y^2)\ny' = x + mu*y - y*(x^2 + y^2)\npar mu=1\ninit x=0.5"
    scan = sweep.scan(model, "mu=-1,0.25,1,4", measure="attractor")
    mu, peaks = drawn(scan, "orbit").axes[0].lines[0].get_data()
    shown = np.isfinite(peaks)
    assert set(mu[shown]) == {-1, 0.25, 1, 4}
    assert peaks[shown] == pytest.approx(np.sqrt(np.maximum(mu[shown], 0)), abs=1e-4)
    assert choose_panels(choose_view(scan), "amplitude:y")[0].read() == pytest.approx([0, 1, 2, 4], abs=1e-4)


def test_the_dominant_parameter_changes_where_the_elasticities_cross():
    # x = (a + b²) c / d: the elasticities are a / (a + b²), 2b² / (a + b²), 1 and −1.
    scan = sweep.scan("x' = (a + b^2)*c - d*x\npar a=1, b=1, c=2, d=3", "a=1:4:4", "b=0.5,3", sensitivities="all")
    assert classes_at(drawn(scan, "dominant"), [(2, 0.5), (2, 3)]) == ["c, d (tied)", "b"]
    assert choose_panels(choose_view(scan), "elasticity:x:b")[0].read()[0] == pytest.approx([0.4, 1.8])
