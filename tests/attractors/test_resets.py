"""Attractors of models with resets and switches, against exact solutions."""

import numpy as np
import pytest

from tests.attractors.starts import classify, kinds

PULSE_HARVEST = "x' = r*x*(1 - x)\nglobal -1 sin(2*pi*(t - late)) {x=(1-h)*x}\npar r=1, h=0.4, late=0\ninit x=0.5\n"
# Each spike adds to a current a, which slows the next.
ADAPTING_NEURON = "v' = I - v - a\na' = -a\nglobal 1 v - 1 {v=0; a=a+b}\npar I=2, b=0.5\ninit v=0, a=0\n"
# The jump x -> 4x(1 - x), at a pace that does not depend on x.
LOGISTIC_MAP = "x' = 0\nglobal 1 sin(2*pi*t) {x=r*x*(1-x)}\npar r=4\ninit x=0.3\n"


@pytest.mark.parametrize("late", [0, 0.5])
def test_a_pulsed_harvest(late):
    h = np.array([0.1, 0.4, 0.63, 0.64, 0.9])
    found, gain = classify(PULSE_HARVEST, "nonnegative", h=h, late=late), (1 - h) * np.e
    assert kinds(found) == ["periodic"] * 3 + ["equilibrium"] * 2
    assert found.present[:, 0].tolist() == [True] * 3 + [False] * 2 and found.period[:3].tolist() == [1] * 3
    after = np.maximum(gain - 1, 0) / (np.e - 1)
    np.testing.assert_allclose([found.minimum[:, 0], found.maximum[:, 0]], [after, after / (1 - h)], rtol=2e-6)
    np.testing.assert_allclose(found.multiplier[:3], 1 / gain[:3], rtol=1e-6)
    np.testing.assert_allclose(found.lyapunov, -abs(np.log(gain)), rtol=1e-4)
    np.testing.assert_allclose(found.peaks[:3, 0, 0], found.maximum[:3, 0], rtol=1e-6)
    assert found.maxima.tolist() == [1, 1, 1, 0, 0]


def test_a_neuron_fires_with_the_multiplier_of_its_spike_map():
    """From a current a just after a spike, v = I (1 - e^-t) - a t e^-t. The period T is chosen, and gives I."""
    period, b = np.array([0.3, 1, 3]), 0.5
    decay = np.exp(-period)
    a = b / (1 - decay)
    drive = (1 + a * period * decay) / (1 - decay)
    found = classify(ADAPTING_NEURON, I=[*drive, 0.9])
    assert kinds(found) == ["periodic"] * 3 + ["equilibrium"] and found.maxima.tolist() == [1, 1, 1, 0]
    np.testing.assert_allclose(found.period[:3], period, rtol=1e-8)
    delay = period * decay / (drive - 1 - a * decay)  # of the spike, for each unit of a
    np.testing.assert_allclose(found.multiplier[:3], abs(decay * (1 - a * delay)), rtol=1e-5)
    np.testing.assert_allclose(found.maximum[:, 0], [1, 1, 1, 0.9], rtol=1e-7)


def test_the_exponents_of_a_map_come_from_its_jumps_alone():
    """The multiplier is 2 - r at the fixed point, and 4 + 2r - r² on the cycle of two. The exponent at 4 is ln 2."""
    found = classify(LOGISTIC_MAP, r=[2.8, 3.2, 3.83, 4])
    assert kinds(found) == ["equilibrium", "periodic", "periodic", "chaotic"]
    assert found.subharmonic.tolist() == [0, 2, 3, 0]
    np.testing.assert_allclose(found.lyapunov[[0, 1]], [np.log(0.8), np.log(0.16) / 2], rtol=1e-5)
    assert found.lyapunov[3] == pytest.approx(np.log(2), rel=0.02)
