"""Newton's method on the return map, against normal forms."""

import numpy as np
import pytest

from sweep.attractors.return_map import Guess
from sweep.attractors.shooting import Verdict, shoot
from tests.attractors.starts import RINGS, begin, classify, kinds
from tests.measures.textbook import ROSSLER, by_scipy


def shot(laps=1, **values):
    """From the start itself, with no waiting."""
    progress = begin(RINGS, **values)
    which, x = np.arange(len(progress.phase)), progress.orbits.x.copy()
    progress.settling["weight"][:, :2] = progress.settling["peak"][:, :2] = 1
    guess = Guess(which, x, np.full(len(x), 2 * np.pi * laps), np.full(len(x), float(laps)), np.nan * x)
    with np.errstate(all="ignore"):
        return shoot(progress, guess)


def test_a_shot_closes_a_stable_cycle_and_is_repelled_by_an_unstable_one():
    shots = shot(a=[0.02, -0.02], b=[-0.02, 0.02], x=1.01)
    assert shots.verdict.tolist() == [Verdict.CLOSED, Verdict.REPELLED]
    assert np.hypot(*shots.guess.x[0, :2]) == pytest.approx(1, abs=1e-9)
    assert shots.last.leading[0] == pytest.approx(np.exp(-0.08 * np.pi), rel=1e-5)


def test_a_shot_never_ends_on_a_cycle_that_the_orbit_is_not_approaching():
    """r' = -r (r² - 1) (r² - 1.21) / 100. From below 1 the orbit goes to the origin, with the cycle at 1.1 close by."""
    starts = np.linspace(0.7, 1.3, 61) + 0.003
    shots = shot(a=-0.0121, b=0.0221, c=-0.01, x=starts)
    closed, moved = shots.verdict == Verdict.CLOSED, shots.verdict == Verdict.ADVANCED
    radius = np.hypot(*shots.guess.x[:, :2].T)
    assert closed.sum() > 10 and (starts[closed] > 1).all() and radius[closed] == pytest.approx(1.1, abs=1e-6)
    assert ((radius > 1) == (starts > 1))[moved].all()


def test_a_lap_that_goes_round_twice_shows_its_earlier_return():
    shots = shot(laps=2, x=1)
    assert shots.verdict == [Verdict.CLOSED] and shots.last.lap.early == pytest.approx(2 * np.pi)


def test_periods_and_multipliers_are_exact_up_to_the_hopf_point():
    a = np.array([1, 0.1, 1e-2, 1e-3, 1e-4, 1e-5])
    found, period = classify(RINGS, a=a, s=3), 2 * np.pi / (1 + 3 * a)
    assert set(kinds(found)) == {"periodic"} and (found.maxima == 1).all()
    np.testing.assert_allclose(found.period, period, rtol=1e-8)
    np.testing.assert_allclose(np.log(found.multiplier), -2 * a * period, rtol=1e-3)
    np.testing.assert_allclose(found.maximum[:, 0], np.sqrt(a), rtol=3e-6)


def test_each_circle_of_a_centre_is_its_own_cycle():
    radius = np.array([0.01, 0.5, 2])
    found = classify(RINGS, a=0, b=0, s=1, x=radius)
    np.testing.assert_allclose(found.period, 2 * np.pi / (1 + radius**2), rtol=1e-7)
    np.testing.assert_allclose([found.maximum[:, 0] / radius, found.multiplier], 1, rtol=1e-6)


def test_a_species_lives_or_dies_by_its_mean_growth_rate():
    """On the unit circle that is d. Where z lives, its own mean is d too."""
    d = np.array([-5, -0.1, -1e-3, 1e-3, 0.1])
    found = classify(RINGS, z=0.3, d=d)
    assert set(kinds(found)) == {"periodic"} and found.present[:, 2].tolist() == [False] * 3 + [True] * 2
    assert not np.array([found.minimum, found.maximum, found.mean])[:, :3, 2].any()
    np.testing.assert_allclose(found.mean[3:, 2], d[3:], rtol=1e-5)
    np.testing.assert_allclose(found.multiplier[1:], np.exp(-2 * np.pi * abs(d[1:])), rtol=1e-5)


def test_the_period_is_the_least_one_and_its_point_closes():
    """Just before the doubling at a = 0.10964 (AUTO-07p), the orbit flips from side to side as it approaches."""
    a = np.array([0.109, 0.1095, 0.10962, 0.10966, 0.1098])
    found = classify(ROSSLER, a=a)
    assert found.maxima.tolist() == found.loops.tolist() == [1, 1, 1, 2, 2] and (found.multiplier < 1).all()
    for value, state, period in zip(a[2:4], found.state[2:4], found.period[2:4], strict=True):
        end = by_scipy(ROSSLER, {"a": value, **dict(zip("xyz", state, strict=True))}, t_end=period).y[:, -1]
        np.testing.assert_allclose(end, state, atol=2e-7)


def test_a_start_s_result_does_not_depend_on_its_neighbours():
    a = np.array([0.1, 0.147, 0.2, 0.0])
    together, alone = classify(ROSSLER, a=a), [classify(ROSSLER, a=value) for value in a]
    for name, values in vars(together).items():
        np.testing.assert_array_equal(values, np.concatenate([getattr(each, name) for each in alone]), err_msg=name)
