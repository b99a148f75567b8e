"""An atlas's files, and carrying on with one."""

import json

import numpy as np
import pytest

import sweep
from sweep.atlases import atlas as atlases
from sweep.cli.app import execute
from tests.plotting.figures import captured, classes_at

RANGES = ("K=0.2:5", "m=0.05:0.4", "r=0.5:2")


def snapshot(folder):
    return {path: (path.stat().st_mtime_ns, path.read_bytes()) for path in folder.rglob("*") if path.is_file()}


def test_each_pair_is_the_scan_that_one_would_ask_for(tmp_path):
    result = sweep.atlas("gause", *RANGES, "e=0.6", at="m=0.1", points=12, output=tmp_path)
    names = {path.name for path in tmp_path.iterdir()}
    assert names == {"index.html", "overview.png", "single"} | {
        f"{pair}.{end}" for pair in ("K-m", "K-r", "m-r") for end in ("h5", "png")
    }
    direct = sweep.scan("gause", "K=0.2:5:12", "r=0.5:2:12", "e=0.6", "m=0.1")
    np.testing.assert_array_equal(result.scans["K", "r"]["equilibrium"], direct["equilibrium"])


def test_a_measure_with_no_regimes_maps_one_number(tmp_path):
    """Growth from 1 peaks at its end, at exp(r - m)."""
    growth = "x' = (r - m)*x\npar r=2, m=0\ninit x=1"
    options = {"measure": "transient", "t_end": 1, "points": 5, "plot": False}
    result = sweep.atlas(growth, "r=1:2", "m=0:0.5", output=tmp_path, **options)
    assert result.overview.exists() and result.page.exists()
    r, peak = result.plot().axes[0].lines[0].get_data()
    assert peak == pytest.approx(np.exp(r))
    r, total = result.plot("integral:x").axes[0].lines[0].get_data()
    assert total == pytest.approx(np.expm1(r) / r)


def test_the_corner_plot_uses_one_key_for_all_pairs(tmp_path):
    figure = captured(lambda: sweep.atlas("gause", *RANGES, points=30, output=tmp_path, plot=False))
    assert len(figure.axes) == 6
    # Cycles need K > (e + m) / (e − m), with e = 0.5; where m is not an axis it is 0.2.
    assert classes_at(figure, [(1.5, 0.25), (4, 0.1)], 3) == ["coexistence, stable", "coexistence, oscillating"]
    assert classes_at(figure, [(1.5, 1.7), (4, 1.7)], 4) == ["coexistence, stable", "coexistence, oscillating"]


def test_an_interrupted_atlas_carries_on_and_leaves_finished_scans_alone(tmp_path, monkeypatch):
    carry_out = atlases.carry_out

    def until_the_last(plan, path, *options):
        if path.name == "m-r.h5":
            raise KeyboardInterrupt
        return carry_out(plan, path, *options)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(atlases, "carry_out", until_the_last)
        sweep.atlas("gause", *RANGES, points=8, output=tmp_path, plot=False)
    before = snapshot(tmp_path)
    assert sweep.atlas("gause", *RANGES, points=8, output=tmp_path, plot=False).scans["m", "r"].complete
    assert before.items() < snapshot(tmp_path).items()


def test_a_time_limit_stops_an_atlas_and_says_so(tmp_path, capsys):
    arguments = ["atlas", "gause", *RANGES[:2], "--points", "8", "--no-plot", "-o", str(tmp_path)]
    assert execute([*arguments, "--time-limit", "0.000001s"]) == 1
    assert "The same command carries on" in capsys.readouterr().err
    assert not (tmp_path / "index.html").exists()
    assert execute(arguments) == 0 and (tmp_path / "index.html").exists()


def test_another_atlas_or_a_strangers_page_is_replaced_only_when_asked(tmp_path):
    (tmp_path / "index.html").write_text("my site")
    options = {"points": 5, "output": tmp_path, "plot": False}
    with pytest.raises(sweep.InputError, match="--overwrite"):
        sweep.atlas("gause", *RANGES[:2], **options)
    sweep.atlas("gause", *RANGES[:2], overwrite=True, **options)
    before = snapshot(tmp_path)
    with pytest.raises(sweep.InputError, match=r"differs in e \(0.5 there, 0.7 here\)"):
        sweep.atlas("gause", *RANGES[:2], "e=0.7", **options)
    assert snapshot(tmp_path) == before
    assert sweep.atlas("gause", *RANGES[:2], "e=0.7", overwrite=True, **options).scans["K", "m"].fixed["e"] == 0.7


def test_with_no_ranges_every_parameter_is_taken_and_names_differ_in_more_than_case(tmp_path, capsys):
    (tmp_path / "m.ode").write_text("x' = a + A + b - x\npar a=2, A=-4, b=0\n")
    assert execute(["atlas", str(tmp_path / "m.ode"), "--points", "4", "--no-plot", "-o", str(tmp_path), "--json"]) == 0
    out, err = capsys.readouterr()
    assert "from 0 to 0.5: b" in err
    files = [pair["file"] for pair in json.loads(out)["pairs"]]
    assert len({name.casefold() for name in files}) == 3
    assert [(axis.values[0], axis.values[-1]) for axis in sweep.open_scan(files[0]).axes] == [(1, 3), (-6, -2)]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("K=1:2", "at least two"),
        ("--points 1", "--points"),
        ("--measure transeint", "Did you mean 'transient'"),
        ("--at K=1:2", "one value"),
        ("-o atlas.h5", "is a folder"),
    ],
)
def test_bad_requests_are_refused_and_write_nothing(tmp_path, monkeypatch, capsys, arguments, words):
    monkeypatch.chdir(tmp_path)
    assert execute(["atlas", "gause", *arguments.split()]) == 2
    assert words in capsys.readouterr().err
    assert not list(tmp_path.iterdir())
