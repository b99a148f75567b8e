"""Diagrams and portraits with default options, against values that were computed twice by other means.

In cycle_references.json, the points and samples of curves are from AUTO-07p, and were each solved again by multiple
shooting with SciPy's DOP853 or, for connecting orbits, from the gap between the saddle's manifolds. The attractors are
from simulation and shooting. Bautin's curve is exact.
"""

import json
import warnings
from pathlib import Path

import numpy as np
import pytest

import sweep
from tests.bifurcation.textbook import counts, nearest_on, of_type

CASES = json.loads(Path(__file__).with_name("cycle_references.json").read_text())
CRITICAL = {"cycle_fold": 1, "cycle_branch": 1, "period_doubling": -1}
# The references list all points of these. Bazykin's also has a saddle-node on a second cycle, at the lower fold.
COMPLETE = (
    "forced_duffing_resonance",
    "het_allee_holling",
    "isola_enzyme",
    "lpc_bautin",
    "snic_morris_lecar",
    "snic_plankton",
)


def diagram(name):
    with warnings.catch_warnings(action="ignore"):
        return sweep.bifurcations("\n".join(CASES[name]["model"]), *CASES[name]["ranges"], cycles=True, jobs=1)


@pytest.mark.parametrize("name", CASES)
def test_a_reference(name):
    result, case = diagram(name), CASES[name]
    for expected in case["points"]:
        check_point(result, expected, case["tolerance"])
    if name in COMPLETE:
        assert len(result.points) == len(case["points"])
        assert result.warnings == ()
    for point in result.points:
        check_own_condition(point)
    for expected in case["curves"]:
        check_curve(result, expected)
    for expected in case["attractors"]:
        check_attractor(result, expected)
    if name in FURTHER_CHECKS:
        FURTHER_CHECKS[name](result)


def check_point(result, expected, tolerance):
    place = pytest.approx(expected["parameters"], rel=tolerance, abs=1e-12)
    matches = [point for point in of_type(result, expected["type"]) if point.parameters == place]
    assert matches, expected
    point = matches[0]
    # The references have eleven digits.
    assert point.parameters == pytest.approx(expected["parameters"], abs=3 * point.precision, rel=2e-10)
    assert point.period == (pytest.approx(expected["period"], rel=1e-6) if "period" in expected else None)
    assert point.subharmonic == expected.get("period_multiple")
    saddles = expected.get("saddles", [expected["saddle"]] if "saddle" in expected else [])
    assert list(point.saddles or ()) == [pytest.approx(saddle, rel=1e-6, abs=1e-9) for saddle in saddles]
    assert point.state == pytest.approx(expected.get("state", point.state), rel=1e-6)
    if "saddle_quantity" in expected:
        assert point.saddle_quantity == pytest.approx(expected["saddle_quantity"], rel=1e-4)


def check_own_condition(point):
    assert 0 < point.precision < 3e-7 * max(1, *map(abs, point.parameters.values()))
    if point.multipliers is not None:
        others = point.multipliers[point.subharmonic is None :]
        misses = abs(abs(others) - 1) if point.type == "torus" else abs(others - CRITICAL[point.type])
        assert misses.min() < 1e-3


def check_curve(result, expected):
    for sample in expected["samples"]:
        gap, curve, at = nearest_on(result, expected["type"], sample["parameters"])
        assert gap < 3e-4, sample
        if "period" in sample:
            assert at(curve.period) == pytest.approx(sample["period"], rel=1e-3)
        if "saddle" in sample:
            assert {name: at(values) for name, values in curve.state.items()} == pytest.approx(
                sample["saddle"], rel=1e-2
            )
            assert at(curve.saddle_quantity) == pytest.approx(sample["saddle_quantity"], rel=1e-2)
        assert not curve.stalled


def check_attractor(result, expected):
    """A periodic attractor lies on a stable stretch of a branch. Any other kind is in a stretch that is warned of."""
    ((name, value),) = expected["parameters"].items()
    if expected["kind"] != "periodic":
        (warning,) = [each for each in result.warnings if "stay bounded" in each]
        stretches = warning.split(" from ")[1].split(", yet")[0].split(", ")
        assert any(float(low) < value < float(high) for low, high in (each.split(" to ") for each in stretches))
        return
    found = []
    for branch in result.cycles:
        gaps = branch.parameters[name] - value
        for k in np.flatnonzero((gaps[:-1] * gaps[1:] <= 0) & branch.stable[:-1] & branch.stable[1:]):
            share = gaps[k] / (gaps[k] - gaps[k + 1])
            period = branch.period[k] + share * (branch.period[k + 1] - branch.period[k])
            # Multipliers turn corners where they meet, but the coefficients of their polynomial are smooth.
            near = slice(max(k - 1, 0), k + 3)
            coefficients = [np.poly(row).real for row in branch.multipliers[near]]
            largest = abs(np.roots(np.polyfit(gaps[near], coefficients, len(coefficients) - 1)[-1])).max()
            found.append({"period": period, "lyapunov": np.log(largest) / period})
    wanted = {
        key: pytest.approx(expected[key], rel=rel)
        for key, rel in (("period", 5e-3), ("lyapunov", 0.05))
        if key in expected
    }
    assert any(all(each[key] == wanted[key] for key in wanted) for each in found), found


def bautin_regions(result):
    assert counts(result) == [(1, 0, 0, 0), (0, 1, 1, 0), (1, 0, 1, 1)]
    # The area under b1 = -b2^2 / 4 is b2^3 / 12.
    assert result.regions[2].share == pytest.approx(1.9**3 / 12 / (1.5 * 2.9), rel=1e-4)
    (curve,) = [each for each in result.curves if each.type == "cycle_fold"]
    assert sorted(curve.ends) == ["generalized_hopf", "range"]
    np.testing.assert_allclose(curve.parameters["b1"], -(curve.parameters["b2"] ** 2) / 4, atol=1e-7)
    b1, b2 = result.regions[2].parameters.values()
    radii = [np.hypot(*orbit.state.values()) for orbit in result.regions[2].orbits]
    for radius, sign in zip(radii, (1, -1), strict=True):
        np.testing.assert_allclose(radius**2, (b2 + sign * np.sqrt(b2**2 + 4 * b1)) / 2, rtol=1e-5)


def bazykin_regions(result):
    # The origin and the prey alone are two saddles throughout. Each curve changes the rest as its normal form says.
    assert sorted(counts(result)) == [
        (0, 3, 1, 0),
        (1, 2, 0, 0),
        (1, 2, 0, 0),
        (1, 4, 0, 0),
        (1, 4, 1, 0),
        (2, 3, 0, 0),
    ]
    (curve,) = [each for each in result.curves if each.type == "homoclinic"]
    assert sorted(curve.ends) == ["bogdanov_takens", "fold"]
    assert sum(region.share for region in result.regions) == pytest.approx(1, abs=1e-5)
    assert result.warnings == ()


def rhino_regions(result):
    assert sorted(counts(result)) == [(0, 3, 1, 0), (1, 0, 0, 0), (1, 1, 0, 0), (1, 2, 0, 0), (1, 2, 1, 1)]
    assert result.warnings == ()


def allee_regions(result):
    assert [each for each in counts(result) if each[2:] != (0, 0)] == [(1, 3, 1, 0)]
    assert result.warnings == ()


def rossler_regions(result):
    assert "chaotic" in {kind for region in result.regions for kind in region.other_attractors}
    assert {(1, 0), (1, 1), (1, 2)} <= {each[2:] for each in counts(result)}


def snakes_are_cut_off(result):
    # All that descend from the Hopf point snake. A further branch, of period about 7, crosses the whole range.
    assert {branch.ends[1] for branch in result.cycles if branch.ends[0] != "range"} == {"snaking"}
    assert not any(branch.stalled for branch in result.cycles)


FURTHER_CHECKS = {
    "lpc_bautin": bautin_regions,
    "hom_bazykin_curve": bazykin_regions,
    "lpc_rhino_tiger": rhino_regions,
    "het_allee_holling_curve": allee_regions,
    "pd_rossler": rossler_regions,
    "snaking_circuit": snakes_are_cut_off,
}
