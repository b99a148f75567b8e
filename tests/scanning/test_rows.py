"""Scans over the rows of a table. Gause's prey rests at m / (0.5 − m), or at K if that is less."""

import json

import h5py
import numpy as np
import pandas
import pytest

import sweep
from sweep.cli.app import execute

M, K = np.array([0.2, 0.1, 0.2, 0.4, 0.25]), np.array([3, 1.5, 3, 2, 1200.5])
PREY = np.minimum(M / (0.5 - M), K)
SPREADSHEET = (
    "\ufeffPosterior draws\r\n\r\nsite;M (1/yr);K\r\n"
    "A;0,2;3\r\nB;0,1;1,5\r\n;;\r\nC;0,2;3\r\nD;0,4;2\r\nE;0,25;1.200,5\r\n"
)


@pytest.mark.filterwarnings("error")
def test_a_spreadsheet_gives_a_point_for_each_row_in_order(tmp_path, capsys):
    (table := tmp_path / "draws.csv").write_bytes(SPREADSHEET.encode())
    assert execute(["scan", "gause", "--rows", str(table), "-o", str(tmp_path / "s.h5"), "--json", "--no-plot"]) == 0
    output = capsys.readouterr()
    assert json.loads(output.out)["points"] == 5 and "Warning" not in output.err
    with h5py.File(tmp_path / "s.h5") as file:
        assert file["equilibrium"].dims[0][0].name == "/sample"
        np.testing.assert_array_equal(file["K"], K)
        np.testing.assert_allclose(file["equilibrium"][:, 0], PREY, rtol=1e-12)


@pytest.mark.parametrize(
    "rows",
    [
        pandas.DataFrame({"m": M, "K": K, "site": list("ABCDE")}, index=[9, 7, 5, 3, 1]),
        {"m": list(M), "K": K},
        np.rec.fromarrays([M, K], names="m,K"),
    ],
)
def test_tables_in_memory(rows):
    scan = sweep.scan("gause", "r=2", rows=rows)
    np.testing.assert_allclose(scan.to_dataframe()["x"], PREY, rtol=1e-12)
    assert scan.fixed["r"] == 2 and scan.to_xarray().sizes["sample"] == 5


def test_a_column_of_starts_is_taken_and_an_unknown_one_is_named():
    with pytest.warns(sweep.SweepWarning, match="passed over: lp__, mm. Did you mean 'm'"):
        scan = sweep.scan("gause", "y=0", rows={"lp__": [1, 2], "mm": [1, 2], "x(0)": [1, 2]}, measure="final", t_end=1)
    start = np.array([1, 2])
    np.testing.assert_allclose(scan["final_state"][:, 0], 3 / (1 + (3 / start - 1) * np.exp(-1)), rtol=1e-7)


def test_a_list_of_scans_takes_rows_and_notices_when_they_change(tmp_path):
    (tmp_path / "draws.csv").write_bytes(SPREADSHEET.encode())
    night = tmp_path / "night.toml"
    night.write_text(
        '[defaults]\nmodel = "gause"\nvalues = ["m=0.3"]\n'
        '[[scan]]\nrows = "draws.csv"\ninfected = ["y"]\noutput = "s.h5"\nplot = false\n'
    )
    np.testing.assert_allclose(sweep.run(night).scans[0].scan["R0"], 0.5 * K / (M * (1 + K)))
    assert sweep.run(night).scans[0].state == "skipped"
    (tmp_path / "draws.csv").write_bytes(SPREADSHEET.replace("0,25", "0,26").encode())
    with pytest.warns(sweep.SweepWarning, match="differs in the values of m"):
        assert not sweep.run(night).complete


@pytest.mark.parametrize(
    ("values", "rows", "message"),
    [
        (["K=1:2:3"], {"m": M}, "no other axis. Give K one value"),
        (["m=0.1"], {"m": M}, "m has a value, and a column"),
        ([], {"m": M, "M": M}, "two columns for m"),
        ([], {"z": M}, "names no parameter or state of gause"),
        ([], {"m": [0.1, np.nan]}, "holds nan at position 1"),
        ([], {"m": ["a", "b"]}, "one real number in each row"),
        ([], {"m": M, "K": K[:2]}, "different lengths"),
        ([], {"m": []}, "from 1 to"),
        ([], np.ones((3, 2)), "not ndarray"),
        ([], "absent.csv", "Cannot read 'absent.csv'"),
    ],
)
def test_bad_rows_are_named(values, rows, message):
    with pytest.raises(sweep.InputError, match=message):
        sweep.scan("gause", *values, rows=rows)
