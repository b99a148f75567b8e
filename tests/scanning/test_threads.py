"""Batches follow the speed of the points. The measure here only counts, so no test depends on a clock's reading."""

import time
from dataclasses import replace

import numpy as np
import pytest

import sweep
from sweep.measures import final
from sweep.measures.measure import STATUS, Output
from sweep.scanning import threads


@pytest.fixture
def calls(monkeypatch):
    """The sizes of the batches that ended. One with a point of r > 1 and more than a tile never ends by itself."""
    sizes = []

    class Stubborn:
        outputs, tile_points = (STATUS, Output("twice", "2r")), 512

        def __init__(self, model, settings):
            self.coordinates = {}

        def compute(self, points, stop):
            while points.count > 16 and points.values.max() > 1 and not stop[0]:
                time.sleep(0.002)
            if stop[0]:
                return {"status": np.ones(points.count, np.uint8), "twice": np.full(points.count, np.nan)}
            sizes.append(points.count)
            return {"status": np.ones(points.count, np.uint8), "twice": 2 * points.values[0]}

    monkeypatch.setattr(final, "DECLARATION", replace(final.DECLARATION, build=Stubborn))
    return sizes


def test_quick_points_go_in_the_largest_batches(calls, monkeypatch):
    monkeypatch.setattr(threads, "SHORTEST_AIM_SECONDS", 60)
    monkeypatch.setattr(threads, "LONGEST_AIM_SECONDS", 60)
    assert sweep.scan("gause", "r=0:1:2048", measure="final", jobs=1).complete
    assert calls == [512] * 4


@pytest.mark.parametrize("jobs", [1, 3])
def test_a_batch_that_takes_too_long_is_done_again_in_pieces(calls, monkeypatch, jobs):
    monkeypatch.setattr(threads, "SHORTEST_AIM_SECONDS", 0.01)
    monkeypatch.setattr(threads, "MOST_WASTE", 1)
    scan = sweep.scan("gause", "r=0:1.02:2048", measure="final", jobs=jobs, time_limit=120)
    assert scan.complete and sum(calls) == 2048
    np.testing.assert_array_equal(scan["twice"], 2 * scan["r"])
