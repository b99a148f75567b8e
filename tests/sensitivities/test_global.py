"""Global studies from model to file, on models whose indices are known by integration."""

import json
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray

import sweep
from sweep.cli.app import execute
from sweep.scanning import runner
from sweep.sensitivities.storage import read_sensitivity
from tests.plotting.figures import drawn, key_of
from tests.sensitivities.test_methods import ISHIGAMI

pytestmark = pytest.mark.filterwarnings("ignore::sweep.SweepWarning")  # each note is a warning too

# x is linear in a and sigma, y is constant, and nothing is defined for c < 0.
LINEAR = "x' = 2*a - sigma + 1e-30*sqrt(c) - x\ny' = 3 - y\npar a=1, sigma=1, c=1"
BOX = ("a=0:1", "sigma=0:1")


def test_ishigami_as_an_equilibrium():
    model = "x' = sin(p) + 7*sin(q)^2 + 0.1*r^4*sin(p) - x\npar p=0, q=0, r=0"
    result = sweep.sensitivity(model, dict.fromkeys("pqr", (-np.pi, np.pi)), method="sobol")
    for name, exact in ISHIGAMI.items():
        assert result[name][0] == pytest.approx(exact, abs=0.01)
    assert not any("More samples" in note for note in result.notes)


@pytest.mark.parametrize(
    ("method", "index", "exact"),
    [("sobol", "total_order", [0.8, 0.2]), ("morris", "mu_star", [2, 1]), ("morris", "mu", [2, -1])],
)
def test_a_linear_output_and_a_constant_one(method, index, exact):
    result = sweep.sensitivity(LINEAR, *BOX, method=method, samples=512)
    assert result[index][:2] == pytest.approx(np.array([exact, [0, 0]]), abs=0.01)
    assert "y is constant at 3" in " ".join(result.notes)
    json.dumps(result.to_json(), allow_nan=False)


@pytest.mark.parametrize("method", ["sobol", "morris", "prcc"])
def test_failed_runs_are_counted_and_explained(tmp_path, method):
    path = tmp_path / "s.h5"
    result = sweep.sensitivity(LINEAR, *BOX, "c=-1:3", method=method, samples=1024, output=path, plot=False)
    failed = np.count_nonzero(sweep.open_scan(path)["c"] < 0)
    assert result.sampling.failed == failed and result.notes[0].startswith(f"{failed:,} of ")
    assert result.sampling.regimes["failed"] == pytest.approx(0.25, abs=0.01)
    assert all(np.isfinite(values).all() for values in result.indices.values())
    if method == "sobol":
        assert result["total_order"][0] == pytest.approx([0.8, 0.2, 0], abs=0.03)


def test_a_box_where_everything_fails_is_an_error():
    with pytest.raises(sweep.RunError, match="not finite: 64"):
        sweep.sensitivity(LINEAR, "c=-2:-1", method="prcc", samples=64)


def test_too_few_samples_are_reported_and_the_advice_is_enough():
    def advice(samples):
        notes = sweep.sensitivity(LINEAR, *BOX, method="sobol", samples=samples).notes
        return [int(note.split()[-1].rstrip(".")) for note in notes if note.startswith("More samples are needed for x")]

    (enough,) = advice(64)
    assert not advice(enough)


@pytest.mark.parametrize("method", ["sobol", "morris", "prcc"])
def test_the_shares_of_the_regimes_are_lengths_of_the_range(method):
    result = sweep.sensitivity("gause", "K=0.1:5.1", method=method, samples=1024)  # thresholds at 2/3 and 7/3
    lengths = {
        "coexistence, oscillating": 5.1 - 7 / 3,
        "coexistence, stable": 5 / 3,
        f"no {result.model.label('y')}": 2 / 3 - 0.1,
    }
    assert result.sampling.regimes == pytest.approx({name: each / 5 for name, each in lengths.items()}, abs=0.002)


def test_the_seed_decides_the_result_and_the_cores_do_not():
    def total(**options):
        return sweep.sensitivity("gause", method="sobol", spread="20%", samples=256, **options)["total_order"].tolist()

    assert total(jobs=1) == total(jobs=2) != total(seed=1)


def test_a_spread_follows_the_values_given_and_ranges_override_it():
    with pytest.warns(sweep.SweepWarning, match="stay at 0: sigma"):
        result = sweep.sensitivity(LINEAR, "a=-4", "sigma=0", "c=1:2", method="prcc", spread=0.25, samples=64)
    assert result.sampling.ranges == {"a": (-5, -3), "c": (1, 2)}


def test_indices_in_time_pass_from_the_start_to_the_parameter(tmp_path):
    # x(t) = x(0) e^−t + 2a (1 − e^−t) + a constant.
    result = sweep.sensitivity(LINEAR, "a=0:1", "x=0:1", method="sobol", t_end=2, times=8, output=tmp_path / "t.h5")
    decay = np.exp(-np.array(result.times))
    share = 4 * (1 - decay) ** 2 / (4 * (1 - decay) ** 2 + decay**2)
    assert result.history["first_order"][:, 0] == pytest.approx(np.column_stack([share, 1 - share]), abs=0.002)
    assert result.to_json()["history"]["total_order"]["x"]["a"] == pytest.approx(share, abs=0.002)
    assert list(key_of(drawn(tmp_path / "t.h5"))) == ["a", "initial value, x"]


def test_observables_named_like_another_measures_datasets_are_outputs_too():
    names = ("growth_rate", "frequency", "mean")
    observe = [f"{name} = x" for name in names]
    result = sweep.sensitivity(LINEAR, *BOX, method="prcc", t_end=2, samples=64, observe=observe)
    assert result.outputs[2:] == names
    assert (result["prcc"][2:] == result["prcc"][0]).all()


def test_amplitude_and_period_have_their_own_causes():
    # A cycle of radius √mu and period 2π / w, for mu > 0.
    model = "g = mu - x^2 - y^2\nx' = g*x - w*y\ny' = g*y + w*x\npar mu=1, w=1\ninit x=0.5"
    found = sweep.sensitivity(model, "mu=-1:3", "w=1:2", method="sobol", measure="attractor", samples=256).to_json()
    assert found["total_order"]["amplitude:x"] == pytest.approx({"mu": 1, "w": 0}, abs=0.05)
    assert found["total_order"]["period"] == pytest.approx({"mu": 0, "w": 1}, abs=0.15)
    assert found["regimes"]["periodic"] == pytest.approx(0.75, abs=0.01)
    assert any("have no cycle" in note for note in found["notes"])
    # With w fixed the period is constant, and the mean is 0 throughout: the solver's error must not be ranked.
    notes = " ".join(sweep.sensitivity(model, "mu=1:3", method="sobol", measure="attractor", samples=32).notes)
    assert "period is constant at 6.283" in notes and "x is constant at 0," in notes


@pytest.mark.parametrize("finish", ["resume", "again"])
def test_an_interrupted_study_is_finished_with_the_same_result(tmp_path, monkeypatch, finish):
    def study(**options):
        return sweep.sensitivity(LINEAR, *BOX, method="sobol", samples=16384, jobs=1, **options)

    path, work = tmp_path / "s.h5", runner.Work
    with monkeypatch.context() as patch:
        patch.setattr(runner, "Work", lambda plan, measure, _, receive: work(plan, measure, [range(1)], receive))
        with pytest.raises(sweep.RunError, match="sweep resume"):
            study(output=path)
    assert 0 < sweep.status(path).done < sweep.status(path).points
    with pytest.raises(sweep.InputError, match="sweep resume"):
        sweep.plot(path)
    with pytest.raises(sweep.InputError, match="different scan"):
        study(output=path, seed=3)
    sweep.resume(path) if finish == "resume" else study(output=path)
    with h5py.File(path) as file:
        np.testing.assert_array_equal(file["total_order"], study()["total_order"])
    assert path.with_suffix(".png").exists()
    with pytest.raises(sweep.InputError, match="--overwrite"):
        study(output=path)


@pytest.mark.parametrize("engine", ["h5netcdf", "netcdf4"])
def test_xarray_reads_the_runs_and_the_indices_even_when_names_clash(tmp_path, engine):
    path = tmp_path / "s.h5"
    result = sweep.sensitivity(LINEAR, *BOX, method="morris", samples=32, output=path, plot=False)
    sweep.compress(path)
    with xarray.open_dataset(path, engine=engine) as data:
        assert data["mu_star"].sel(output="x", parameter="a") == pytest.approx(2)
        assert data["sigma"].dims == ("sample",) and data["sigma_"].dims == ("output", "parameter")
        np.testing.assert_array_equal(data["mu_star_high"], result.to_xarray()["mu_star_high"])


@pytest.mark.parametrize("name", ["elasticity", "sobol"])
def test_files_of_format_version_1_are_still_read(tmp_path, name):
    path = shutil.copy(Path(__file__).with_name(f"{name}-1.h5"), tmp_path)
    result = read_sensitivity(path)
    if name == "elasticity":  # x' = r x (1 − x/K) − H has its fold at H = r K / 4
        assert result.thresholds[0].elasticity[:2] == pytest.approx([1, 1])
    else:  # x' = 2a − b − x on the unit square
        assert result["total_order"][0] == pytest.approx([0.8, 0.2], abs=0.05)
    assert sweep.plot(path, "x").stat().st_size


def test_the_command_prints_a_table_and_never_replaces_its_figure(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert execute(["sensitivity", "gause", "K=1.5"]) == execute(["sensitivity", "gause", "--method", "prcc"]) == 0
    rows = [line.split() for line in capsys.readouterr().out.splitlines()]
    assert next(row for row in rows if row[:3] == ["a", "=", "1"])[3] == "-1"  # x = m / (a (e − m h))
    assert sorted(path.name for path in tmp_path.iterdir()) == ["sensitivity-2.png", "sensitivity.png"]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("--method sobel", "Did you mean 'sobol'"),
        ("--method rk4", "--solver"),
        ("--spread 20%", "Add --method sobol"),
        ("--measure attractor", "Add --method sobol"),
        ("--method sobol --spread 20", "such as 20%"),
        ("--method sobol --samples 3", "from 16"),
        ("--method sobol --samples 10000000000", "from 16"),
        ("--method prcc --seed -1", "--seed"),
        ("--method prcc K=1:2:50", "Write a range"),
        ("--method prcc --times 5 --measure equilibrium", "--measure final"),
        ("--method prcc --time-limit 1h", "-o FILE.h5"),
        ("-o table.xlsx", "must end in"),
    ],
)
def test_bad_requests_are_refused_and_write_nothing(tmp_path, monkeypatch, capsys, arguments, words):
    monkeypatch.chdir(tmp_path)
    assert execute(["sensitivity", "gause", *arguments.split()]) == 2
    assert words in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


def test_an_output_that_varies_between_the_levels_of_the_design_is_not_called_constant():
    """Morris's levels are 0, 1/3, 2/3 and 1, and the bump covers a tenth of the range between two of them."""
    result = sweep.sensitivity(LINEAR, *BOX, method="morris", samples=64, observe="bump = max(0, 0.05 - abs(a - 0.5))")
    notes = " ".join(result.notes)
    assert "bump is constant" not in notes and "indices of 0 say nothing: bump (in 4" in notes


def test_chosen_outputs_get_a_heatmap_and_a_table_of_their_own():
    observe = [f"z{power} = x^{power}" for power in range(1, 13)]
    result = sweep.sensitivity(LINEAR, *BOX, method="sobol", samples=64, observe=observe)

    def labels(axis):
        return [label.get_text() for label in axis.get_ticklabels()]

    assert len(labels(result.plot().axes[0].yaxis)) == len(result.outputs)  # so many run down the page
    assert labels(result.plot("y, x").axes[0].xaxis) == ["y", "x"]
    assert result.to_dataframe("y,x")["total_order"].tolist() == result["total_order"][[1, 0]].ravel().tolist()
    with pytest.raises(sweep.InputError, match="no output 'w'"):
        result.plot("x,w")
