"""Resuming: the stored files of format version 1, which every release must open and finish, and changed numerics."""

import shutil
import warnings
from pathlib import Path

import h5py
import numpy as np
import pytest

import sweep
import sweep_kernels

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
    before = unfinished.read_bytes()
    with pytest.raises(sweep.InputError, match=r"numerics version 1; .* version 999.*--mix-numerics"):
        sweep.resume(unfinished)
    assert unfinished.read_bytes() == before
    with pytest.warns(sweep.SweepWarning, match="records which version"):
        assert sweep.resume(unfinished, mix_numerics=True, plot=False).to_json()["numerics_versions"] == [1, 999]


@pytest.mark.parametrize("change", ["none", "last bit", "release"])
def test_a_difference_that_the_numerics_version_does_not_show_is_a_warning(tmp_path, change):
    path = sweep.scan("gause", "m=0.1:0.4:200", "K=1:9:100", output=tmp_path / "s.h5", plot=False).path
    with h5py.File(path, "r+") as file:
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
