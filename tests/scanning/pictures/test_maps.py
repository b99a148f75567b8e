"""Colour scales."""

import numpy as np
import pytest

from sweep.scanning.pictures.maps import colour_scale


@pytest.mark.parametrize("scale", ["diverging", "elasticity"])
@pytest.mark.parametrize("ends", [(-20, 0.3), (-5, -1), (0, 0), (1, 2)])
def test_zero_is_the_middle_of_a_diverging_scale(scale, ends):
    assert colour_scale(np.linspace(*ends, 50), scale)[0](0.0) == 0.5


def test_a_blow_up_does_not_flatten_the_map_and_is_flagged():
    norm, _, extend = colour_scale(np.r_[np.linspace(0, 1, 200), 1e200, np.nan], "sequential")
    assert (norm(0.5), extend) == (pytest.approx(0.5, abs=0.02), "max")


def test_exponential_growth_over_half_of_a_map_leaves_the_other_half_readable():
    norm, _, extend = colour_scale(np.r_[np.linspace(0, 1, 100), np.geomspace(1e3, 1e290, 100)], "sequential")
    assert (norm(0.5), extend) == (pytest.approx(0.5), "max")


def test_rounding_noise_in_a_constant_is_not_magnified():
    values = 5 / 3 + np.array([-2e-16, 0, 4e-16])
    assert np.ptp(colour_scale(values, "sequential")[0](values)) < 1e-9
