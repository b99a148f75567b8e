"""Where waiting sends an orbit."""

import numpy as np
import pytest

from sweep.attractors.progress import STROBE_PHASE, Phase
from tests.attractors.starts import RINGS, begin, run
from tests.attractors.test_forced import DUFFING
from tests.measures.textbook import LORENZ


def test_an_orbit_that_slows_down_is_quiet_and_one_that_comes_round_has_returned():
    progress = begin(RINGS, a=[-1, 1], w=2)
    assert run(progress, Phase.WAITING) == [Phase.QUIET, Phase.RETURNED]
    assert progress.settling["period"][1] == pytest.approx(np.pi, rel=1e-6)


def test_an_orbit_that_does_neither_wanders():
    progress = begin(LORENZ, r=28)
    while (phases := run(progress, Phase.WAITING)) != [Phase.WANDERING]:
        assert phases != [Phase.DONE] and progress.round < 2


def test_a_rare_invader_holds_up_the_return_and_a_rare_loser_does_not():
    progress = begin(RINGS, x=1, z=1e-40, d=[0.05, -0.05])
    progress.settling["peak"][:, 2] = 1
    assert [phase == Phase.RETURNED for phase in run(progress, Phase.WAITING)] == [False, True]


def test_a_forced_orbit_returns_to_the_stroboscope_with_its_clock_untouched():
    progress = begin(DUFFING, w=[1.6, 2.2])
    while (progress.phase != Phase.RETURNED).any():
        run(progress, Phase.WAITING)
    flashes = progress.settling["anchored"][:, 0] / (2 * np.pi / np.array([1.6, 2.2])) - STROBE_PHASE
    assert flashes == pytest.approx(np.round(flashes), abs=1e-9) and not progress.rewound.any()
