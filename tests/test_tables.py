"""Results as tables and summaries. Expected values come from the models' closed forms."""

import csv
import tracemalloc
from pathlib import Path

import numpy as np
import pandas
import pytest

import sweep
from sweep.cli.app import execute
from sweep.scanning import table
from sweep.tables import latex_number, write_csv

RELEASED = sorted((Path(__file__).parent / "release" / "files").glob("*.h5"))


@pytest.fixture(scope="module")
def gause(tmp_path_factory):
    """Predators need K > 2/3, where x = 2/3, and the equilibrium is unstable for K > 7/3."""
    return sweep.scan("gause", "K=0.5,1,4", "r=1:2:2", output=tmp_path_factory.mktemp("gause") / "g.h5", plot=False)


def test_a_scan_has_a_row_for_each_point_with_words_for_codes(gause):
    frame = gause.to_dataframe()
    assert frame[["K", "r"]].values.tolist() == [[K, r] for K in (0.5, 1, 4) for r in (1, 2)]
    assert frame["x"].tolist() == pytest.approx([0.5] * 2 + [2 / 3] * 4)
    assert frame["regime"].tolist() == ["stable"] * 4 + ["oscillatory"] * 2
    assert set(frame["status"]) == {"ok"}
    assert frame["regime_name"].tolist() == gause.regimes().ravel().tolist()
    assert frame["regime_name"].value_counts().to_dict() == gause.count_regimes()
    assert frame["regime_name"][0] == "no predators"
    assert list(gause.to_dataframe("y, growth_rate")) == ["K", "r", "y", "growth_rate", "status"]


def test_a_state_is_read_by_its_name_from_any_result(gause):
    assert gause["x"][:, 0] == pytest.approx([0.5, 2 / 3, 2 / 3])
    decay = sweep.simulate("x' = -k*x\npar k=1\ninit x=1", "k=1.0,2.0", t_end=1)
    assert decay["x"] == pytest.approx(np.exp(-np.outer([1, 2], decay["t"])), abs=1e-6)
    frame = decay.to_dataframe()
    assert frame["x"].to_numpy() == pytest.approx(np.exp(-frame["k"] * frame["t"]), abs=1e-6)
    fold = sweep.bifurcations("x' = p - x^2\npar p=1", "p=-1:1")
    assert fold.branches[0]["x"] ** 2 == pytest.approx(fold.branches[0]["p"], abs=1e-9)
    frame = fold.to_dataframe("branches")
    assert set(frame["stability"][frame["x"] > 0.01]) == {"stable"}
    with pytest.raises(sweep.InputError, match="no 'z'"):
        fold["z"]


def test_failed_points_have_a_status_and_no_values():
    frame = sweep.scan("x' = sqrt(a) + b - x\npar a=1, b=0", "a=-1:4:2").to_dataframe()
    assert frame["status"].tolist() == ["not_finite", "ok"] and frame["x"][1] == pytest.approx(2)
    assert frame.loc[0, ["x", "regime", "regime_name", "n_stable"]].isna().all()


def test_the_csv_is_the_dataframe_whatever_the_pieces(gause, tmp_path, monkeypatch, capsys):
    whole = gause.to_dataframe()
    monkeypatch.setattr(table, "_CELLS", 1)
    assert execute(["export", str(gause.path), "-o", str(tmp_path / "g.csv")]) == 0
    pandas.testing.assert_frame_equal(pandas.read_csv(tmp_path / "g.csv"), whole, check_dtype=False, rtol=1e-14, atol=0)
    assert execute(["export", str(gause.path), "-o", str(tmp_path / "g.csv")]) == 2
    assert execute(["export", str(gause.path), "regim"]) == 2
    assert execute(["export", str(gause.path), "-o", str(tmp_path / "g.tex")]) == 2
    errors = capsys.readouterr().err
    assert "--overwrite" in errors and "Did you mean 'regime'" in errors and "Write this result as .csv" in errors


def test_memory_does_not_grow_with_the_table(tmp_path, monkeypatch):
    monkeypatch.setattr(table, "_CELLS", 5000)
    peaks = []
    for rows in (10, 10, 100):  # the first run loads modules
        scan = sweep.scan("gause", f"K=1:2:{rows}", "r=1:2:100", store="growth_rate")
        tracemalloc.start()
        sweep.export(scan, output=tmp_path / "big.csv", overwrite=True)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.5 * peaks[1]


def test_text_stays_text_in_a_spreadsheet(tmp_path):
    write_csv(
        [{"=A1": ["+SUM(1)", 'a,"b"\nc', None], "n": np.array([-1.5, np.nan, 0.1], np.float32)}], tmp_path / "t.csv"
    )
    with (tmp_path / "t.csv").open(newline="") as file:
        assert list(csv.reader(file)) == [["'=A1", "n"], ["'+SUM(1)", "-1.5"], ['a,"b"\nc', ""], ["", "0.1"]]


@pytest.mark.parametrize(
    "path", [path for path in RELEASED if "sobol-unfinished" not in path.name], ids=lambda path: path.name
)
def test_every_released_file_is_exported_and_summed_up(path, tmp_path):
    result = sweep.load(path)
    frame, written = result.to_dataframe(), pandas.read_csv(sweep.export(path, output=tmp_path / "table.csv"))
    assert written.shape == frame.shape and list(written) == list(frame)
    assert len(frame) == result.points if isinstance(result, sweep.Scan) else len(frame.columns) > 1
    assert result.model.name in repr(result) and len(repr(result).splitlines()) <= 12


def test_special_points_and_indices_come_as_latex():
    # The Hopf point is at K = 7/3. With x = alpha² / b_1, the elasticities are 2 and −1.
    diagram = sweep.bifurcations("gause", "K=1:4")
    assert diagram.to_dataframe()[["type", "K"]].values.tolist() == [["hopf", pytest.approx(7 / 3)]]
    assert "Hopf, supercritical & $2.333333$ & $0.66667$" in diagram.to_latex()
    study = sweep.sensitivity("x' = alpha^2 - b_1*x\npar alpha=2, b_1=3")
    assert "$\\alpha$ & $2$" in study.to_latex() and "b$_{1}$ & $-1$" in study.to_latex()
    assert study.to_dataframe("x").set_index("parameter")["elasticity"].to_dict() == pytest.approx(
        {"alpha": 2, "b_1": -1}
    )
    assert (latex_number(-1.5e-9), latex_number(np.nan)) == (r"$-1.5\times 10^{-9}$", "--")


def test_a_notebook_gets_the_summary_as_text_and_the_picture():
    shown = sweep.equilibria("gause", "K=0.5")._repr_html_()
    assert "stable at x=0.5, y=0" in shown and "data:image/png;base64,iVBOR" in shown


@pytest.mark.parametrize(
    "call",
    [
        lambda: sweep.plot(3),
        lambda: sweep.resume(3),
        lambda: sweep.open_scan(None),
        lambda: sweep.scan("gause", "K=1:2:2", output=3),
        lambda: sweep.scan("gause", "K=1:2:2", store=3),
        lambda: sweep.scan("gause", "K=1:2:2", sensitivities=3),
        lambda: sweep.scan("gause", "K=1:2:2", progress=True),
        lambda: sweep.atlas("gause", "K=1:2", "r=1:2", at=3),
        lambda: sweep.analyse("gause", symbols=3),
        lambda: sweep.simulate("gause", points=object()),
    ],
)
def test_a_wrong_type_of_argument_gets_our_own_error(call):
    with pytest.raises(sweep.InputError):
        call()


def test_basins_are_a_result_too():
    basins = sweep.open_scan(RELEASED[0].with_name("basins-1.h5")).basins()
    assert basins.to_dataframe()["points"].tolist() == np.bincount(basins.labels.ravel()).tolist()
    assert basins.plot().axes[0].get_title() == "basins of attraction"
