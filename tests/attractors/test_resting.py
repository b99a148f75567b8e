"""The test for rest, on starts that have not been integrated at all."""

import numpy as np
import pytest

from sweep.attractors.progress import Phase
from tests.attractors.starts import RINGS, begin, classify, kinds, run


def rested(**values):
    progress = begin(RINGS, **values)
    progress.settling["peak"][:, :2] = 1
    progress.settling["peak"][:, 2] = progress.orbits.x[:, 2] > 0
    return [phase == Phase.DONE for phase in run(progress, Phase.QUIET)], progress.found


def test_a_start_well_inside_the_basin_ends_at_once():
    done, found = rested(a=-1, x=0.2)
    assert done == [True] and (found.mean == 0).all() and found.lyapunov == pytest.approx(-1)


@pytest.mark.parametrize("radius", [0.1, 1e-3, 1e-5])
def test_no_start_outside_an_unstable_cycle_is_trapped_however_small_the_cycle(radius):
    """r' = r (r² - radius²), a subcritical Hopf bifurcation."""
    done, _ = rested(a=-(radius**2), b=1, x=radius * np.array([0.3, 1.001, 1.1, 2]))
    assert done == [True, False, False, False]


def test_an_unstable_equilibrium_keeps_nothing_but_the_start_on_it():
    assert rested(a=1e-3, x=1e-9)[0] == [False]
    found = classify(RINGS, a=1e-3, x=0)
    assert kinds(found) == ["equilibrium"] and found.lyapunov == pytest.approx(1e-3)


def test_a_rare_species_that_can_invade_prevents_rest():
    assert rested(a=-1, x=0, z=1e-30, d=[-0.1, 0.1])[0] == [True, False]


def test_an_infection_at_its_very_threshold_dies_out_and_a_rare_one_does_not():
    """I' = -b I² at g = b. Otherwise I tends to N (1 - g/b)."""
    found = classify("I' = b*I*(1 - I/N) - g*I\npar b=0.3, g=0.3, N=1\ninit I=0.01", g=[0.3, 0.15], N=[1, 1e-12])
    assert found.present[:, 0].tolist() == [False, True]
    np.testing.assert_allclose(found.mean[:, 0], [0, 5e-13], rtol=1e-9)


def test_so_does_an_infection_with_a_latent_stage():
    seir = "S' = 0.01*(1 - S) - b*S*I\nE' = b*S*I - 0.2*E\nI' = 0.2*E - 0.3*I\npar b=0.3\ninit S=0.99, I=0.01"
    assert classify(seir, "nonnegative", b=[0.3, 0.31]).present.tolist() == [[True, False, False], [True] * 3]
