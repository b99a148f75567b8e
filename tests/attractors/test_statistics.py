"""The verdicts on a pass, from made-up blocks and on one model."""

import numpy as np
import pytest

import sweep
from sweep.attractors import statistics
from sweep.attractors.stretches import Blocks

BLOCK = np.arange(64)
NOISE = np.random.default_rng(0).normal(size=64)
WOBBLE = np.diff(np.sin(2.4 * np.arange(65)))  # the growth of a vector whose length stays bounded


def blocks(growth=0, duration=10, high=1 + 1e-3 * NOISE, level=0):
    def each(values):
        return np.broadcast_to(np.asarray(values, float), (1, 64))

    top = each(high)[..., None]
    return Blocks(each(growth), each(duration), 0.1 * top, top, top, each(level)[..., None])


def test_the_exponent_has_an_honest_standard_error():
    rate, error = statistics.exponent(blocks(5 + NOISE))
    assert error == pytest.approx(1 / 80, rel=0.2) and abs(rate - 0.5) < 2 * error


@pytest.mark.parametrize(
    ("growth", "chaotic"),
    [
        (2 + NOISE, True),
        (0.3 + 0 * NOISE, False),  # too little in all
        (0.6 + 8 * WOBBLE, False),  # within its error
        (np.where(BLOCK < 45, 3, 0), False),  # a transient that has ended
        (np.where(BLOCK < 20, 5, 2) + NOISE, False),  # one that has led into weaker chaos
    ],
)
def test_chaos_is_growth_that_is_large_and_sure_and_lasts(growth, chaotic):
    assert statistics.chaotic(blocks(growth)) == [chaotic]


@pytest.mark.parametrize(
    ("given", "torus"),
    [
        ({"growth": WOBBLE}, True),
        ({"growth": WOBBLE - 0.08}, False),  # a cycle that attracts weakly
        ({"growth": WOBBLE + 0.08}, False),  # weak chaos
        ({"growth": np.where(BLOCK < 32, 1, -1)}, False),  # chaos, then a cycle
        ({"growth": WOBBLE, "high": 1 - 1e-5 * BLOCK}, False),  # a slow spiral
    ],
)
def test_a_torus_is_bounded_growth_on_a_steady_extent(given, torus):
    assert statistics.on_a_torus(blocks(**given), np.array([[True]]), shear=False) == [torus]


def test_only_lasting_contraction_ends_a_pass():
    growth = np.array([[9, -2, -2, -2], [9, -9, 1, -9], [9, -0.1, -0.1, -0.1]])
    assert statistics.contracting(growth).tolist() == [True, False, False]


def test_an_orbit_that_slows_down_is_not_recurrent():
    assert statistics.evenly_paced(blocks(duration=10 + NOISE)) and not statistics.evenly_paced(blocks(duration=BLOCK))


@pytest.mark.parametrize(
    ("level", "absent", "drifting"),
    [
        (-20 - 0.1 * BLOCK + 0.3 * NOISE, True, False),
        (-20 + 0.3 * NOISE, False, False),  # rare, but holding its own
        (-40 + 0.1 * BLOCK, False, True),  # invading
        (-0.1 * BLOCK, False, True),  # falling, but still common enough to matter
        (-20 - 2 * np.log(5 + BLOCK), False, True),  # levelling off
    ],
)
def test_a_species_dies_out_if_it_is_rare_and_falls_steadily(level, absent, drifting):
    found = statistics.fates(blocks(high=np.exp(level), level=level), np.ones((1, 1)), np.array([True]))
    assert (found[0].item(), found[1].item()) == (absent, drifting)


WALK = np.cumsum(NOISE - NOISE.mean())


@pytest.mark.parametrize(
    ("level", "absent", "doubtful"),
    [
        (-20 + 0.3 * NOISE, False, False),  # rare, but holding its own
        (-0.002 * BLOCK + 0.02 * NOISE, False, True),  # falling by an eighth
        (-20 + WALK, False, True),
        (-20 + WALK - 0.1 * BLOCK, True, True),  # a fall that the walk could have made by chance
        (-20 + WALK - 3 * BLOCK, True, False),
    ],
)
def test_a_fate_is_in_doubt_while_chance_could_explain_or_hide_a_fall(level, absent, doubtful):
    assert statistics.in_doubt(blocks(level=level), np.array([[absent]]), np.array([True])).item() == doubtful


# Hastings and Powell's chaotic chain, with a second carnivore w. Since (log w/z)' = -e, it dies out for any e > 0.
RIVALS = """
x' = x*(1 - x) - 5*x*y/(1 + 3*x)
y' = 5*x*y/(1 + 3*x) - 0.1*y*(z + w)/(1 + 2*y) - 0.4*y
z' = z*(0.1*y/(1 + 2*y) - 0.01)
w' = w*(0.1*y/(1 + 2*y) - 0.01 - e)
par e=0
init x=0.8, y=0.2, z=4, w=4
"""


@pytest.mark.filterwarnings("error")
def test_a_rival_that_loses_too_slowly_to_vanish_is_named():
    clear = sweep.scan(RIVALS, {"e": [0, 1e-3]}, measure="attractor")
    assert clear["present"][:, 3].tolist() == [1, 0]
    with pytest.warns(sweep.SweepWarning, match="w counts as present, but may be dying out") as caught:
        slow = sweep.scan(RIVALS, {"e": [1e-7, 1e-6]}, measure="attractor")
    assert len(caught) == 1 and slow.counts["attractor"]["chaotic"] == 2
