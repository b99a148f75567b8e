"""The Hopf boundary is drawn where there is one, and nowhere else. Expected places are the models' closed forms."""

import numpy as np
import pytest

import sweep
from sweep.scanning.hopf import hopf_boundary
from sweep.scanning.view import choose_view


def boundary(model, *values, **options):
    return hopf_boundary(choose_view(sweep.scan(model, *values, **options)))


def test_gauses_boundary_is_exact_and_unbroken_on_a_coarse_grid():
    segments = boundary("gause", "K=0.2:8:14", "m=0.05:0.35:9")
    K, m = segments.reshape(-1, 2).T
    assert pytest.approx((0.5 + m) / (0.5 - m), rel=1e-6) == K
    assert (m.min(), m.max()) == (0.05, 0.35)
    _, uses = np.unique(segments.reshape(-1, 2), axis=0, return_counts=True)
    assert np.count_nonzero(uses == 1) == 2  # one line, with two ends


def test_a_hopf_point_is_found_when_the_stable_cell_holds_another_equilibrium():
    assert boundary("gause", "K=0.5,3,5").ravel() == pytest.approx([7 / 3], abs=1e-5)  # no predators at K = 0.5


def test_a_jump_from_a_stable_focus_to_an_unstable_one_is_no_hopf_point():
    # z has a fold at r = 0 and a far root at 5. The focus in (x, y) is stable near z = 0 and unstable there.
    model = "x' = (z - 2)*x/100 - y\ny' = x + (z - 2)*y/100\nz' = (r - z^2)*(5 - z)*(6 - z)\npar r=1"
    scan = sweep.scan(model, "r=-0.9:0.9:4")
    assert np.sign(scan["growth_rate"]).tolist() == [1, 1, -1, -1]
    assert np.all(scan["frequency"][2:] > 0)
    assert not len(hopf_boundary(choose_view(scan)))


def test_a_hopf_point_is_found_where_another_stable_equilibrium_takes_over():
    # At z = 1 the focus has real part r; at z = −1 it is stable throughout.
    model = "g = r + z - 1\nx' = g*x - y\ny' = x + g*y\nz' = z - z^3\npar r=0\ninit z=1"
    assert boundary(model, "r=-1:0.7:6", domain="real").ravel() == pytest.approx([0], abs=1e-6)


def test_centres_and_transcritical_points_are_not_marked():
    assert not len(boundary("lotka-volterra", "a=0.5:2:6", "b=0.5:2:5"))
    assert not len(boundary("gause", "K=0.1:2:5", "r=0.5:2:3"))


def test_a_conservation_law_does_not_hide_the_boundary():
    # The Brusselator, whose Hopf point is at b = 1 + a², with a state that mirrors x.
    model = "f = a - (b + 1)*x + x^2*y\nx' = f\ny' = b*x - x^2*y\nw' = -f\npar a=2, b=1\ninit x=1, y=1, w=9"
    assert boundary(model, "b=3:7:8").ravel() == pytest.approx([5], abs=1e-6)
