"""Resuming: the stored files of format version 1, which every release must open and finish, and changed numerics."""

import shutil
import warnings
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
import pytest

import sweep
import sweep_kernels
from sweep.measures import final
from sweep.measures.final import FinalMeasure
from sweep.measures.measure import STATUS, Output
from sweep.scanning.request import Request

FILES = Path(__file__).parents[1] / "store" / "files"


def check_against_closed_form(scan):
    """The files hold `gause` over m and K. Its equilibria and Hopf point are the textbook's, with r = a = h = 1."""
    m, capacity = np.meshgrid(scan["m"], scan["K"], indexing="ij")
    prey = np.minimum(m / (0.5 - m), capacity)
    truth = np.stack([prey, (1 - prey / capacity) * (1 + prey)], axis=-1)
    done = scan["status"] != 0
    assert done.sum() == scan.done and scan.failed == 0
    np.testing.assert_allclose(scan["equilibrium"][done], truth[done], rtol=1e-10)
    oscillatory = scan["regime"] == scan.output("regime").flags.index("oscillatory")
    np.testing.assert_array_equal(oscillatory[done], (capacity > (0.5 + m) / (0.5 - m))[done])


@pytest.fixture
def unfinished(tmp_path):
    return Path(shutil.copy(FILES / "scan-v1-unfinished.h5", tmp_path))


def test_the_stored_finished_file_opens():
    scan = sweep.open_scan(FILES / "scan-v1-finished.h5")
    assert (scan.complete, scan.shape) == (True, (8, 12))
    check_against_closed_form(scan)


@pytest.mark.filterwarnings("ignore::sweep.SweepWarning")
def test_the_stored_unfinished_file_resumes_and_keeps_its_tiles(unfinished):
    before = sweep.open_scan(unfinished)
    old = before["equilibrium"]
    assert (before.done, before.points) == (48, 96)
    check_against_closed_form(before)
    after = sweep.resume(unfinished, mix_numerics=sweep_kernels.NUMERICS_VERSION != 1)
    assert after.complete and after.picture.exists()
    check_against_closed_form(after)
    np.testing.assert_array_equal(after["equilibrium"][np.isfinite(old)], old[np.isfinite(old)])


def test_other_numerics_are_refused_unless_the_mix_is_asked_for_and_then_recorded(unfinished, monkeypatch):
    monkeypatch.setattr(sweep_kernels, "NUMERICS_VERSION", 999)
    before, finished = unfinished.read_bytes(), sweep.open_scan(unfinished)["status"] != 0
    with pytest.raises(sweep.InputError, match=r"numerics version 1; .* version 999.*--mix-numerics"):
        sweep.resume(unfinished)
    assert unfinished.read_bytes() == before
    with pytest.warns(sweep.SweepWarning, match="records which version|mixes the|started before"):
        assert sweep.resume(unfinished, mix_numerics=True, plot=False).to_json()["numerics_versions"] == [1, 999]
    with pytest.warns(sweep.SweepWarning, match="mixes the results of numerics versions 1 and 999"):
        np.testing.assert_array_equal(sweep.open_scan(unfinished).numerics(), np.where(finished, 1, 999))


@pytest.mark.parametrize("change", ["none", "last bit", "release"])
def test_a_difference_that_the_numerics_version_does_not_show_is_a_warning(tmp_path, change):
    path = sweep.scan("gause", "m=0.1:0.4:800", "K=1:9:200", output=tmp_path / "s.h5", plot=False).path
    with h5py.File(path, "r+") as file:
        assert len(file["bookkeeping/tiles"]) > 1
        file["bookkeeping/tiles"][1:] = 0
        if change == "last bit":
            file["growth_rate"][0, 5] = np.nextafter(file["growth_rate"][0, 5], 1)
        if change == "release":
            file.attrs["sweep_version"] = "0.0.1"
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", sweep.SweepWarning)
        assert sweep.resume(path, plot=False).complete
    phrases = {"none": [], "last bit": ["differs at 1 of"], "release": ["started by sweep 0.0.1"]}[change]
    assert all(phrase in str(each.message) for phrase, each in zip(phrases, caught, strict=True))


def replace_text(file, name, old, new):
    assert old in file.attrs[name]
    file.attrs[name] = file.attrs[name].replace(old, new)


@pytest.mark.parametrize(
    "edit",
    [
        lambda file: replace_text(file, "model_text", "*", "/"),
        lambda file: replace_text(file, "fixed_values", "1.0", "1.5"),
        lambda file: replace_text(file, "settings", "nonnegative", "real"),
        lambda file: file["K"].write_direct(file["K"][()] * 2),
    ],
)
def test_an_edited_file_opens_with_a_warning_and_is_not_resumed(unfinished, edit):
    with h5py.File(unfinished, "r+") as file:
        edit(file)
    before = unfinished.read_bytes()
    with pytest.warns(sweep.SweepWarning, match="were edited"), pytest.raises(sweep.InputError, match="mix two scans"):
        sweep.resume(unfinished, mix_numerics=True)
    assert unfinished.read_bytes() == before


def test_a_note_that_a_user_adds_is_no_edit(unfinished):
    with h5py.File(unfinished, "r+") as file:
        file.attrs["note"] = "for figure 3"
    assert not sweep.open_scan(unfinished).edited


class LaterMeasure(FinalMeasure):
    """As a later release might have it: with one more status, and an output that takes an observable's name."""

    def __init__(self, model, settings):
        super().__init__(model, settings)
        self.observed = {replace(each, name=f"{each.name}_"): formula for each, formula in self.observed.items()}
        more_codes = replace(STATUS, flags=(*STATUS.flags, "novel"))
        self.outputs = (self.outputs[0], more_codes, Output("multiplier", "a new output"), *self.observed)

    def compute(self, points, stop):
        results = super().compute(points, stop)
        results["status"][points.values[0] == 1] = len(STATUS.flags)
        return results | {"multiplier": np.full(points.count, -1.0)}


def test_a_file_resumes_after_its_measure_gained_outputs_and_codes(tmp_path, monkeypatch):
    night = tmp_path / "night.toml"
    night.write_text(
        '[[scan]]\nmodel = "gause"\nvalues = ["r=0.5:1:64"]\nmeasure = "final"\nobserve = ["multiplier = 2*r"]\n'
        'output = "s.h5"\nplot = false\n'
    )
    path = sweep.run(night).scans[0].file
    with h5py.File(path, "r+") as file:
        file["bookkeeping/tiles"][2:] = file["multiplier"][32:] = file["status"][32:] = 0
    monkeypatch.setattr(final, "DECLARATION", replace(final.DECLARATION, build=LaterMeasure))
    with pytest.warns(sweep.SweepWarning, match="started before scans stored multiplier"):
        (outcome,) = sweep.run(night).scans
    assert outcome.state == "resumed" and not outcome.scan.edited
    np.testing.assert_array_equal(outcome.scan["multiplier"], 2 * outcome.scan["r"])
    assert outcome.scan.counts["status"] == {"ok": 63, "novel": 1}
    with h5py.File(path) as file:
        assert file["status"].attrs["flag_meanings"].split()[file["status"][-1]] == "novel"


@pytest.mark.parametrize(("first", "then"), [("status", None), (None, "status")])
def test_storing_more_or_less_is_still_another_scan(first, then):
    stored, wanted = (Request("gause", ["r=1:2:2"], store=store).plan() for store in (first, then))
    assert wanted.differences(stored) == ["the stored quantities or their precision"]
