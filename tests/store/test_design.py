import itertools

import numpy as np
import pytest

from sweep.store.design import Samples, Tiling
from tests.store.sample_scans import sample_plan


def test_tiles_cover_every_point_once_and_are_whole_rows_or_part_of_one():
    for rows, row, size in itertools.product(range(1, 6), range(1, 24), range(1, 30)):
        tiling = Tiling(rows * row, row, size)
        sizes = np.diff(tiling.starts(np.arange(tiling.count + 1)))
        assert sizes.sum() == rows * row and sizes.min() > 0 and sizes.max() <= size
        assert tiling.containing(np.arange(rows * row)).tolist() == np.repeat(range(tiling.count), sizes).tolist()
        for start, stop in itertools.pairwise(tiling.starts(np.arange(tiling.count + 1))):
            assert start % row == stop % row == 0 or start // row == (stop - 1) // row


@pytest.mark.parametrize("size", [1, 3, 5, 11, 1000])
@pytest.mark.parametrize("joined", [1, 2, 7])
def test_a_grids_batches_give_the_cartesian_product_in_order(size, joined):
    plan = sample_plan("c=1,2,3", "x=4,5,9", "a=0:4:5", tile_points=size)
    every = range(plan.tiling.count)
    tiles = [plan.batch(every[first : first + joined]).points(plan.inputs) for first in every[::joined]]
    assert np.hstack([tile.values for tile in tiles]).T.tolist() == [
        list(point) for point in itertools.product([1, 2, 3], [4, 5, 9], range(5))
    ]
    assert {tile.varied for tile in tiles} == {(2, 3, 0)}
    assert all(tile.count % tile.row == 0 for tile in tiles)


def test_samples_come_in_rows_of_one():
    points = Samples({"a": np.arange(5.0), "b": -np.arange(5.0)}, (0, 1)).batch(1, 4).points(np.zeros(2))
    assert (points.values.tolist(), points.row) == ([[1, 2, 3], [-1, -2, -3]], 1)
