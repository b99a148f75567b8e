"""Basins of models whose attractors and separatrices are known in closed form."""

import numpy as np
import pytest

import sweep
from sweep.scanning import basins as labelling
from tests.plotting.figures import classes_at, drawn

# r' = −r (r² − 1)(r² − b): the origin attracts for r < 1, and a cycle of radius √b and period 2π beyond.
RINGS = "g = -(x^2 + y^2 - 1)*(x^2 + y^2 - b)/4\nx' = g*x - y\ny' = g*y + x\npar b=4\ninit x=0.5"


@pytest.fixture(scope="module")
def rings():
    return sweep.scan(RINGS, "x=-2:2:12", "y=-2:2:10", measure="attractor")


@pytest.mark.parametrize("piece", [14, 10**6])
def test_an_equilibrium_and_a_cycle_are_told_apart(rings, monkeypatch, piece):
    monkeypatch.setattr(labelling, "_PIECE_VALUES", piece)
    basins = rings.basins()
    inside = np.hypot(*np.meshgrid(rings["x"], rings["y"], indexing="ij")) < 1
    np.testing.assert_array_equal(basins.labels, inside)
    cycle, rest = basins.attractors
    assert (cycle.kind, rest.kind, rest.points) == ("periodic", "equilibrium", inside.sum())
    assert (cycle.period, cycle.maximum["x"]) == pytest.approx((2 * np.pi, 2), abs=1e-4)


def test_the_overview_leads_with_the_basins(rings):
    outer, inner = classes_at(drawn(rings), [(1.8, 1.5), (0.2, 0.2)])
    assert (
        outer.startswith("1: periodic, period 6.283") and inner.replace("\xa0", " ") == "2: equilibrium at x = 0, y = 0"
    )


def test_an_attractor_keeps_its_label_along_a_parameter():
    scan = sweep.scan(RINGS, "x=0.5,1.2,3", "b=2:9:8", measure="attractor")
    assert scan.basins().labels.tolist() == [[1] * 8, [0] * 8, [0] * 8]


def test_attractors_of_one_kind_are_told_apart_and_a_continuum_is_reported():
    model = "x' = -sin(x)*(1 + x^2/1e6)\ninit x=1"  # each multiple of 2π attracts its own interval, and x is no angle
    scan = sweep.scan(model, "x=-8:14:40", measure="attractor")
    basins = scan.basins()
    reached = np.array([attractor.mean["x"] for attractor in basins.attractors])[basins.labels]
    assert len(basins.attractors) == 4
    assert reached == pytest.approx(2 * np.pi * np.round(scan["x"] / (2 * np.pi)), abs=1e-5)
    with pytest.warns(sweep.SweepWarning, match="more than 64 distinct attractors, so 6 points"):
        sweep.scan(model, {"x": 1 + 2 * np.pi * np.arange(70)}, measure="attractor").basins()


def test_a_chaotic_attractor_is_one_attractor():
    lorenz = "x' = 10*(y - x)\ny' = x*(28 - z) - y\nz' = x*y - 8/3*z\ninit x=1, y=1, z=1"
    basins = sweep.scan(lorenz, "x=-15:15:6", "z=5:40:4", measure="attractor").basins()
    assert [(attractor.kind, attractor.points) for attractor in basins.attractors] == [("chaotic", 24)]


def test_basins_need_an_axis_over_an_initial_value():
    with pytest.raises(sweep.InputError, match="axis over an initial value"):
        sweep.scan(RINGS, "b=2:3:2", measure="attractor").basins()
