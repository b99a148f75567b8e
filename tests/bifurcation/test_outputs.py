"""The command, its JSON, its files and its pictures."""

import json
from pathlib import Path

import numpy as np
import pytest
import xarray
from matplotlib.figure import Figure

import sweep
from sweep.bifurcation.storage import read_diagram
from sweep.cli.app import execute

RHINO = ["bifurcations", "rhino-tiger", "P=0:40"]


def test_json_has_the_promised_keys(capsys):
    assert execute([*RHINO, "a=50", "--cycles", "--json"]) == 0
    result = json.loads(capsys.readouterr().out, parse_constant=pytest.fail)
    fold, hopf, *_, branch = result["points"]
    # From AUTO-07p.
    assert (fold["type"], fold["period"]) == ("cycle_fold", pytest.approx(2.648295031))
    assert (hopf["parameters"], hopf["criticality"]) == ({"P": pytest.approx(5.2866237231)}, "subcritical")
    assert (branch["kind"], branch["state"]) == ("transcritical", {"x1": 0, "x2": 0, "y": 0})
    (cycles,) = result["cycles"]
    arrays = [cycles["parameters"]["P"], cycles["stable"], cycles["minimum"]["y"], cycles["maximum"]["x1"]]
    assert {len(array) for array in arrays} == {len(cycles["period"])}
    assert (result["curves"], cycles["stalled"], cycles["ends"]) == ([], False, ["hopf", "hopf"])


def test_the_table_gives_each_point_and_ending(capsys):
    assert execute(RHINO) == 0
    text = capsys.readouterr().out
    for expected in ("12.140523342", "26.456733744", "supercritical", "transcritical", "the edge of the domain"):
        assert expected in text


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ([], "one or two ranges"),
        (["P=0:40", "a=1:2", "c=0:1"], "one or two ranges"),
        (["P=0:40:100"], "P=0:40"),
        (["P=1:1.00000001"], "too narrow"),
        (["P=0:40", "--period", "1"], "does not depend on the time"),
        (["P=0:40", "--domain", "reel"], "'real'"),
        (["P=0:40", "--jobs", "0"], "jobs"),
        (["P=0:40", "-o", "diagram.csv"], ".png"),
    ],
)
def test_bad_input_is_refused(arguments, cause, capsys):
    assert execute([*RHINO[:2], *arguments]) == 2
    assert cause in capsys.readouterr().err


@pytest.mark.parametrize(
    ("equations", "cause"),
    [
        ("x' = p - x + exp(-t)", "does not repeat"),
        ("x' = p - x\nglobal 1 x-0.5 {x=0}", "reset"),
    ],
)
def test_a_model_with_no_orbits_to_follow_is_refused(equations, cause):
    with pytest.raises(sweep.InputError, match=cause):
        sweep.bifurcations(f"{equations}\npar p=1", "p=0:1")


def test_an_existing_output_is_kept(tmp_path):
    (path := tmp_path / "diagram.h5").write_text("mine")
    assert execute([*RHINO, "-o", str(path)]) == 2
    assert path.read_text() == "mine"


@pytest.mark.parametrize(("values", "cycles"), [("P=0:40 a=50", True), ("P=0:40 a=1:40", False), ("P=0:1", False)])
def test_a_file_keeps_everything_and_draws_the_same_picture(values, cycles, tmp_path):
    stored, direct, redrawn = (tmp_path / name for name in ("diagram.h5", "direct.png", "redrawn.png"))
    result = sweep.bifurcations("rhino-tiger", values, cycles=cycles, output=stored)
    np.testing.assert_equal(read_diagram(stored).to_json(), result.to_json())
    for engine in ("h5netcdf", "netcdf4"):
        with xarray.open_dataset(stored, engine=engine) as table:
            assert table.type.values.tolist() == [point.type for point in result.points]
            np.testing.assert_array_equal(table.parameters.sel(parameter="P"), result.to_xarray().parameters[:, 0])
    sweep.bifurcations("rhino-tiger", values, cycles=cycles, output=direct)
    assert execute(["plot", str(stored), "-o", str(redrawn)]) == 0
    assert redrawn.read_bytes() == direct.read_bytes()


def test_a_file_of_format_version_1_is_still_read(tmp_path, capsys):
    path = Path(__file__).with_name("diagram_format_1.h5")  # gause K=2:2.4 --cycles; its Hopf point is at 7/3
    result = read_diagram(path)
    assert result.points[0].parameters == {"K": pytest.approx(7 / 3)}
    assert result.cycles[0].ends == ("hopf", "range")
    assert execute(["plot", str(path), "period", "-o", str(tmp_path / "period.svg")]) == 0
    assert execute(["plot", str(path), "perod", "-o", str(tmp_path / "other.svg")]) == 2
    assert "'period'" in capsys.readouterr().err


def test_an_overlay_follows_the_axes_and_tells_criticality_apart():
    axes = Figure().add_subplot(xlim=(1, 40), ylim=(0, 40))
    sweep.bifurcations("rhino-tiger", "P=0:40 a=1:40").plot(ax=axes, x="a")
    lines = {line.get_label(): line for line in axes.lines}
    soft, hard = lines["Hopf, supercritical"], lines["Hopf, subcritical"]
    assert (soft.is_dashed(), hard.is_dashed()) == (False, True)
    assert hard.get_xdata().min() == pytest.approx(30.092675)  # the generalised Hopf point, from AUTO-07p


def test_a_counter_gets_no_panel_and_no_axis():
    counted = str(sweep.models("gause")).replace("done", "kills' = x*y")
    result = sweep.bifurcations(counted, "K=2:3", cycles=True)
    assert [axes.get_ylabel() for axes in result.plot().axes] == ["prey, x", "predators, y"]
    assert result.plot("orbits").axes[0].get_ylabel() == "predators, y"
