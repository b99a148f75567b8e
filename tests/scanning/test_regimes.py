"""The names and colours of classes."""

import numpy as np
import pytest

import sweep
from sweep.model.ode.reader import read_model
from sweep.plotting.categories import OTHER, Categories, palette
from sweep.scanning.communities import regime_name
from sweep.scanning.regimes import name_regimes

WEB = read_model("g' = g  # grass\nd' = d  # deer\nw' = w  # wolves\nb' = b  # bears\n", "web")


@pytest.mark.parametrize(
    ("absent", "behaviour", "name"),
    [
        (0b0000, "oscillating", "coexistence, oscillating"),
        (0b0100, "stable", "no wolves"),
        (0b1100, "oscillating", "no wolves or bears, oscillating"),
        (0b1110, "stable", "only grass"),
        (0b1111, "unstable", "all extinct, unstable"),
        (0b0110, "no equilibrium", "no equilibrium"),
    ],
)
def test_names_come_from_the_labels(absent, behaviour, name):
    assert regime_name(WEB, absent, behaviour) == name


@pytest.mark.parametrize(
    ("model", "names"),
    [
        ("n' = n*(r - n)\npar r=1\ninit n=1", ["extinct", "persists, stable"]),
        ("n' = r^2 - n\npar r=1\ninit n=1", ["stable", "stable"]),  # always supplied, so it cannot die out
    ],
)
def test_only_states_that_can_die_out_are_named_as_populations(model, names):
    scan = sweep.scan(model, {"r": [-1, 1]})
    found = name_regimes(scan, lambda name, *parts: scan.read(name, (slice(None), *parts)))
    assert [found.names[code] for code in found.codes] == names


def test_a_large_community_is_counted_and_long_labels_give_way_to_names():
    model = read_model("".join(f"n{i}' = n{i}  # {'very ' * 12}long label {i}\n" for i in range(20)), "many")
    assert [regime_name(model, absent, "stable") for absent in (0b110, 0xFF)] == ["no n1 or n2", "12 of 20 present"]


def test_colours_are_distinct_and_only_the_smallest_classes_share_one():
    names = ["coexistence, stable", *(f"class {number}" for number in range(1, 30))]
    colours = palette(Categories.of(np.repeat(np.arange(30), np.arange(1, 31)), names))
    assert len(set(colours.values())) == len(colours)
    assert {"coexistence, stable", "class 29", OTHER} <= set(colours) and "class 1" not in colours


ECO_EPIDEMIC = read_model(
    "S' = S*(1 - S - I - P)\nI' = I*(S - 1)\nR' = I - 2*R\nP' = P*(S - 1)  # predators\ninit S=1, I=0.1", "eco"
)


@pytest.mark.parametrize(
    ("absent", "behaviour", "name"),
    [
        (0b0000, "stable", "endemic, stable"),
        (0b1000, "oscillating", "endemic, no predators, oscillating"),
        (0b0110, "stable", "disease-free"),
        (0b1110, "stable", "disease-free, no predators"),
        (0b1111, "stable", "all extinct"),
    ],
)
def test_an_epidemic_is_named_by_its_infection(absent, behaviour, name):
    assert regime_name(ECO_EPIDEMIC, absent, behaviour, ("I",)) == name
