import itertools

import numpy as np
import pytest

from sweep import InputError
from sweep.store.reader import pieces
from tests.store.sample_scans import expected, results_of, sample_file, sample_plan

INDICES = [
    ...,
    2,
    (-1, 0, 3, 1),
    np.s_[::2, 1:, ::-3],
    np.s_[..., 1],
    np.s_[3:3],
    np.s_[[4, 0, 4], :, 2],
    np.s_[[0, 3], 1, [6, 2]],
    np.ix_([1, 3], [2, 0], [5, 1]),
    np.s_[:, np.array([True, False, True])],
]


@pytest.mark.parametrize("size", [3, 15])
def test_reading_equals_numpy_indexing_with_unfinished_points_as_nan(tmp_path, size):
    plan = sample_plan("a=0:1:5", "b=0:1:3", "c=0:1:7", tile_points=size)
    scan = sample_file(tmp_path / "s.h5", plan, range(0, plan.tiling.count, 2))
    truth = expected(plan, "equilibrium").copy()
    for tile in range(1, plan.tiling.count, 2):
        truth.reshape(-1, 2)[slice(*plan.tiling.span(range(tile, tile + 1)))] = np.nan
    for index in INDICES:
        np.testing.assert_array_equal(scan.read("equilibrium", index), truth[index], strict=True)
    assert scan.done == scan.read("status").sum() == np.isfinite(truth[..., 0]).sum()
    assert not scan.complete


def test_any_run_of_points_is_read_in_order(tmp_path):
    scan = sample_file(tmp_path / "s.h5", sample_plan("a=0:1:3", "b=0:1:2", "c=0:1:3"))
    for start, stop in itertools.combinations(range(19), 2):
        np.testing.assert_array_equal(scan.read_run("equilibrium", start, stop), results_of(start, stop)["equilibrium"])


@pytest.mark.parametrize("most", [0, 1, 4, 7, 20, 21, 1000])
def test_pieces_are_small_and_cover_an_array_in_order(most):
    whole = np.arange(105).reshape(5, 3, 7)
    parts = [whole[index].ravel() for index in pieces(whole.shape, most)]
    assert np.concatenate(parts).tolist() == list(range(105))
    assert max(map(len, parts)) <= max(most, 1)


def test_the_file_alone_gives_back_the_plan(tmp_path):
    plan = sample_plan()
    scan = sample_file(tmp_path / "s.h5", plan)
    assert scan.plan.differences(plan) == []
    assert (scan.outputs, scan.coordinates, scan.plan.tiling) == (plan.outputs, plan.coordinates, plan.tiling)
    assert [(axis.name, axis.index, axis.log) for axis in scan.axes] == [("a", 0, False), ("b", 1, True)]
    assert scan.fixed == {"c": 0.5, "x": 0, "y": 0}


def test_a_result_does_not_read_the_scan_that_replaced_its_file(tmp_path):
    first = sample_file(tmp_path / "s.h5")
    sample_file(tmp_path / "s.h5", sample_plan("a=0:1:5", "b=1:8:4:log", "c=0.75"))
    with pytest.raises(InputError, match="replaced by another scan"):
        first.read("regime")
