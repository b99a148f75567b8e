"""Files of every kind that a release wrote still open, draw and resume. They are never written again."""

import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest

import sweep

FOLDER = Path(__file__).with_name("files")
FINISHED = sorted(path.name for path in FOLDER.glob("*.h5") if "unfinished" not in path.name)

pytestmark = pytest.mark.filterwarnings("ignore::sweep.SweepWarning")


def test_every_kind_of_file_is_kept():
    kinds = set()
    for name in FINISHED:
        with h5py.File(FOLDER / name) as file:
            kinds.add(file.attrs["kind"])
    assert kinds == {"scan", "trajectory", "bifurcations", "sensitivity"}


@pytest.mark.parametrize("name", FINISHED)
def test_a_released_file_is_drawn_and_left_unchanged(name, tmp_path):
    before = (FOLDER / name).read_bytes()
    assert sweep.plot(FOLDER / name, output=tmp_path / "picture.png").read_bytes().startswith(b"\x89PNG")
    assert (FOLDER / name).read_bytes() == before


@pytest.mark.parametrize("name", ["equilibrium-1.h5", "final-1.h5", "attractor-1.h5", "spectrum-compressed-1.h5"])
def test_a_released_scan_opens_whole(name):
    scan = sweep.open_scan(FOLDER / name)
    with h5py.File(FOLDER / name) as file:
        stored = {key: item[()] for key, item in file.items() if isinstance(item, h5py.Dataset) and not item.is_scale}
    assert scan.complete and len(stored) > 3
    for key, values in stored.items():
        np.testing.assert_array_equal(scan[key], values)


@pytest.mark.parametrize(
    ("measure", "quantities"),
    [
        ("equilibrium", ["equilibrium", "regime", "n_stable", "elasticity", "rhinos"]),
        ("final", ["final_state", "crossing_time", "rhinos"]),
        ("attractor", ["attractor", "period", "mean", "rhinos"]),
    ],
)
def test_a_released_scan_resumes_to_the_releases_own_answer(measure, quantities, tmp_path):
    path = shutil.copy(FOLDER / f"{measure}-unfinished-1.h5", tmp_path)
    assert not sweep.open_scan(path).complete
    resumed, released = sweep.resume(path, mix_numerics=True), sweep.open_scan(FOLDER / f"{measure}-1.h5")
    assert resumed.complete and resumed.failed == 0 and resumed.picture.exists()
    for name in quantities:
        # The means of an attractor are the least accurate of these.
        np.testing.assert_allclose(resumed[name], released[name], rtol=1e-4, atol=1e-7)


def test_a_released_study_resumes(tmp_path):
    path = shutil.copy(FOLDER / "sobol-unfinished-1.h5", tmp_path)
    assert sweep.resume(path, mix_numerics=True, plot=False).complete
    fresh = sweep.sensitivity("rhino-tiger", "P=0:5", "a=5:10", method="sobol", samples=64)
    with h5py.File(path) as file:
        np.testing.assert_allclose(file["total_order"][()], fresh["total_order"], atol=1e-9)
