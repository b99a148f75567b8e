"""Large files are thinned and read in pieces, and no failure is lost by it."""

import h5py
import numpy as np
import pytest

from sweep.scanning import view as viewing
from sweep.store.reader import ScanFile
from sweep_kernels.status import DIVERGED
from tests.store.sample_scans import expected, sample_file, sample_plan


@pytest.mark.parametrize("piece", [37, 500, 10**6])
def test_thinning_keeps_a_lone_failure_and_bounds_each_read(tmp_path, monkeypatch, piece):
    plan = sample_plan("a=0:1:95", "b=0:1:62", tile_points=1000)
    scan = sample_file(tmp_path / "s.h5", plan)
    with h5py.File(scan.path, "r+") as file:
        file["status"][48, 61] = file["status"][3, 6] = DIVERGED
    sizes, read = [], ScanFile.read

    def measured(*arguments):
        sizes.append((block := read(*arguments)).size)
        return block

    monkeypatch.setattr(ScanFile, "read", measured)
    monkeypatch.setattr(viewing, "_PIECE", piece)
    view = viewing.choose_view(ScanFile(scan.path), cells=10)
    np.testing.assert_array_equal(view.read("equilibrium", 1), expected(plan, "equilibrium")[::10, ::7, 1])
    assert np.argwhere(view.gaps.failed).tolist() == [[0, 0], [4, 8]]
    assert view.gaps.counts == {"diverged": 2}
    assert max(sizes) <= max(piece, 90)


def test_a_cut_through_the_middle_axis_keeps_the_others_in_order(tmp_path):
    plan = sample_plan("a=3,1,2", "b=1:100:3:log", "c=0:1:4")
    view = viewing.choose_view(sample_file(tmp_path / "s.h5", plan), ["b=40"])  # nearer to 100 than to 10, in logarithm
    np.testing.assert_array_equal(view.read("equilibrium", 0), expected(plan, "equilibrium")[[1, 2, 0], 2, :, 0])
