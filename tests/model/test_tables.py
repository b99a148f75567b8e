"""Tables, against NumPy's interpolation and trapezoid rule, and against values printed by XPPAUT 6.11."""

import pickle
import warnings

import numpy as np
import pytest

import sweep
from sweep.model.forcing import find_forcing
from sweep.model.table_ranges import warn_beyond_tables
from sweep.model.values import read_values
from sweep_kernels.symbolic.expression import TIME, evaluate
from sweep_kernels.tapes.tape import Tape

DAYS, RAIN = np.array([0, 31, 59, 90, 120.5, 151]), np.array([1.5, 0, 12.25, 80, 3, 1.5])
CLEAN = "day,rain\n" + "".join(f"{day:g},{rain:g}\n" for day, rain in zip(DAYS, RAIN, strict=True))


def model_with(folder, content, line="table rain rain.csv", name="rain.csv", rate="rain(t)"):
    (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    (folder / "m.ode").write_text(f"x' = a*{rate}\n{line}\npar a=1\n", encoding="utf-8")
    return sweep.models(folder / "m.ode")


def rates(model, times):
    return evaluate(model.equations, t=[np.array(times, dtype=float)], p=model.defaults)[0]


@pytest.mark.parametrize("count", [2, 3, 8, 100])
@pytest.mark.parametrize("even", [True, False])
def test_interpolation_in_numpy_and_on_a_tape(count, even):
    random = np.random.default_rng(count)
    knots = np.linspace(-1, 2.3, count) if even else np.sort(random.uniform(-1, 2.3, count))
    values, times = random.normal(size=count), np.r_[knots, random.uniform(-2, 3, 200)]
    data = ", ".join(f"{knot} {value}" for knot, value in zip(knots, values, strict=True))
    model = sweep.models(f"x' = f(t)\ntable f linear {{{data}}}")
    assert rates(model, times) == pytest.approx(np.interp(times, knots, values), abs=1e-12)
    assert Tape(model.equations, [TIME])(times[:, None])[:, 0] == pytest.approx(rates(model, times), abs=1e-12)


@pytest.mark.parametrize(
    ("line", "first", "expected"),
    [
        ("table rain rain.tab", "5", [-1.2, 2.6, 2.3, 7.4, 1.4]),
        ("table rain rain.tab", "i5", [-1.2, 1, 3, 9, 1.4]),
        ('tabular rain "rain.tab"', "s5", [-1.2, 2.6, 1.9605, 7.4, 1.4]),
        ("table rain % 5 0 2 a*t^2", "5", [-0.275, 0.2, 0.775, 2.95, 5.575]),
    ],
)
def test_xppauts_tables(tmp_path, line, first, expected):
    model = model_with(tmp_path, f"{first}\n0\n2\n1\n3\n2\n9\n5\n", line, "rain.tab")
    assert rates(model, [-0.55, 0.4, 0.85, 1.7, 2.45]) == pytest.approx(expected)


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.partition("\n")[2],
        ("Rainfall at the station\r\n\r\n" + CLEAN.replace(",", ";").replace(".", ",")).encode("utf-8-sig"),
        CLEAN.replace(",", "\t").replace("rain", "Rain (mm)").encode("utf-16"),
        ",temp,rain,day\n" + "".join(f"{k},20,{RAIN[k]},{DAYS[k]}\n" for k in range(6)),
        "t,mm\n" + "\n".join(CLEAN.split()[:0:-1]),
    ],
    ids=range(6),
)
def test_a_sheet_as_it_is_really_saved_gives_the_same_model(tmp_path, content):
    assert model_with(tmp_path, content).text == model_with(tmp_path, CLEAN).text


def test_steps_dates_and_a_chosen_column(tmp_path):
    content = "date,low,high\n2024-02-28,1,5\n2024-03-01,2,6\n2024-03-02 12:00,3,7\n"
    with pytest.warns(sweep.SweepWarning, match="t = 0 at 2024-02-28"):
        model = model_with(tmp_path, content, "table rain step the wet–season.csv high", "the wet–season.csv")
    assert rates(model, [-1, 1.9, 2, 3.4, 9]).tolist() == [5, 5, 6, 6, 7]


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        ("day,a,b\n0,1,2\n1,3,4\n", "which column"),
        ("day,rain\n0,1\n1,NA\n2,3\n3,4", "line 3"),
        ("day,rain\n0,1\n2,2\n1,3\n", "1 follows 2"),
        ("day,rain\n0,1\n", "from 2 to"),
        ("when,rain\n01/02/2024,1\n02/02/2024,2\n", "dates such as"),
        ("year,month,rain\n2024,1,1\n2024,2,2\n", "several columns"),
        (b"PK\x03\x04\x00\x01workbook", "not a text file"),
    ],
)
def test_a_doubtful_sheet_is_refused(tmp_path, content, reason):
    with pytest.raises(sweep.InputError, match=reason):
        model_with(tmp_path, content)


def test_files_outside_the_models_folder_are_not_read(tmp_path):
    (tmp_path / "other.csv").write_text(CLEAN)
    (folder := tmp_path / "model").mkdir()
    (folder / "link.csv").symlink_to(tmp_path / "other.csv")
    for path in ("../other.csv", tmp_path / "other.csv", "link.csv"):
        for line in (f"table rain {path}", f"#include {path}"):
            with pytest.raises(sweep.InputError, match="outside the model's folder"):
                model_with(folder, CLEAN, line)
    with pytest.raises(sweep.InputError, match=r"Did you mean 'rain\.csv'"):
        model_with(folder, CLEAN, "table rain rian.csv")


def test_an_included_file_becomes_part_of_the_text(tmp_path):
    model = model_with(tmp_path, "rain(u)=2*u\n#done\nnot read", "#include more.inc", "more.inc")
    assert model.text == "x' = a*rain(t)\nrain(u)=2*u\npar a=1\n"
    with pytest.raises(sweep.InputError, match="includes itself"):
        model_with(tmp_path, "#include more.inc", "#include more.inc", "more.inc")


def test_the_data_travel_with_the_model_and_drive_it(tmp_path):
    model = model_with(tmp_path, CLEAN, rate="rain(mod(t, 151))")
    (tmp_path / "rain.csv").unlink()
    assert pickle.loads(pickle.dumps(model)).system == model.system == sweep.models(model, expand=True).system
    assert find_forcing(model).period(model.defaults) == pytest.approx(151)
    sweep.scan(model, "a=1,2.0", measure="final", t_end=302, output=tmp_path / "s.h5", plot=False, jobs=1)
    scan = sweep.open_scan(tmp_path / "s.h5")
    assert scan["final_state"][:, 0] == pytest.approx(2 * np.trapezoid(RAIN, DAYS) * np.array([1, 2]), rel=1e-6)
    assert rates(scan.model, DAYS) == pytest.approx(RAIN)


def test_a_long_table_does_not_count_towards_the_length_of_the_text(tmp_path):
    values = np.random.default_rng(0).random(20_000)
    model = model_with(tmp_path, "".join(f"{k},{value}\n" for k, value in enumerate(values)))
    assert rates(model, [19_998]) == values[-2]


def test_a_run_that_outlasts_its_data_is_warned_of(tmp_path):
    model = model_with(tmp_path, CLEAN, rate="rain(t - a)")
    with pytest.warns(sweep.SweepWarning, match="covers 0 to 151, but this run reads it from -3 to 100"):
        warn_beyond_tables(model, read_values(model, ["a=0:3:4"]), 100)
    with warnings.catch_warnings(action="error"):
        warn_beyond_tables(model, read_values(model, ["a=0"]), 151)
