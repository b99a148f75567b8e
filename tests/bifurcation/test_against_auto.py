"""Runs of AUTO-07p at tolerance 1e-10, repeated with default options from an ordinary initial state.

In auto_runs.json, equilibrium points were refined in 40-digit arithmetic, and cycles were checked by shooting with
SciPy's DOP853. AUTO was given a starting point and followed one branch a run, so there may be more here than it saw.
"""

import json
import warnings
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from scipy.interpolate import CubicSpline

import sweep

MODELS = json.loads(Path(__file__).with_name("auto_runs.json").read_text())
# AUTO stopped these at a period that it was given.
CHAOTIC = ("lorenz", "rossler")
ENDLESS = ("lorenz", "pp2")


def runs(*kinds):
    found = [(name, run) for name, model in MODELS.items() for run in model["runs"] if run["kind"] in kinds]
    return pytest.mark.parametrize(("name", "run"), found, ids=[f"{name}-{run['id']}" for name, run in found])


@cache
def _diagram(name, values, cycles):
    model = MODELS[name]
    text = "\n".join([*model["model"], "init " + ", ".join(f"{state}=0.2" for state in model["states"])])
    with warnings.catch_warnings(action="ignore"):
        result = sweep.bifurcations(text, values, cycles=cycles)
    if cycles and name in CHAOTIC:
        assert "stay bounded" in result.warnings[0]
        assert all("Only the first" in each for each in result.warnings[1:])  # of the windows in the chaos
    else:
        assert result.warnings == ()
    return result


def diagram(name, run):
    values = [f"{key}={low}:{high}" for key, (low, high) in run["ranges"].items()]
    values += [f"{key}={value}" for key, value in run["fixed"].items()]
    return _diagram(name, " ".join(values), run["kind"] == "periodic")


def only_match(result, expected, tolerance):
    (match,) = [
        point
        for point in result.points
        if point.type == expected["type"]
        and point.parameters == pytest.approx(expected["parameters"], abs=tolerance, rel=0)
        and point.state == pytest.approx(expected.get("state", point.state), abs=1e-6)
    ]
    return match


def passes(line, name, value):
    """Functions that interpolate the line's arrays at each place where its parameter has this value."""
    gap = line.parameters[name] - value
    gap[abs(gap) < 2e-8] = 0
    for k in np.flatnonzero((gap[:-1] * gap[1:] <= 0) & (gap[:-1] != gap[1:])):
        share = gap[k] / (gap[k] - gap[k + 1])
        yield (lambda array, k=k, share=share: array[k] + share * (array[k + 1] - array[k])), k + round(share)


@runs("equilibrium")
def test_equilibria(name, run):
    result = diagram(name, run)
    for expected in run["special"]:
        point = only_match(result, expected, 1e-10)
        if point.type == "hopf":
            assert point.criticality == expected["criticality"]
            assert point.frequency == pytest.approx(expected["frequency"], rel=1e-9)
            assert point.lyapunov_coefficient == pytest.approx(expected["lyapunov_coefficient"], rel=1e-8)
    for end in run["along"]:
        if result.domain == "real" or min(end["state"].values()) >= 0:
            ((key, value),) = end["parameters"].items()
            seen = [
                {state: at(values) for state, values in branch.state.items()}
                for branch in result.branches
                for at, _ in passes(branch, key, value)
            ]
            assert seen.count(pytest.approx(end["state"], rel=1e-3, abs=1e-7)) == 1


@runs("fold_curve", "hopf_curve")
def test_curves(name, run):
    result = diagram(name, run)
    for expected in run["special"]:
        only_match(result, expected, 1e-9)
    curves = [curve for curve in result.curves if curve.type == run["kind"].removesuffix("_curve")]
    widths = np.ptp(list(run["ranges"].values()), axis=1)
    for expected in run["along"]:
        nearest = []
        for curve in curves:
            offsets = np.column_stack([curve.parameters[key] - expected["parameters"][key] for key in run["ranges"]])
            starts, chords = offsets[:-1] / widths, np.diff(offsets, axis=0) / widths
            shares = np.clip(-(starts * chords).sum(axis=1) / (chords**2).sum(axis=1), 0, 1)
            gaps = np.linalg.norm(starts + shares[:, None] * chords, axis=1)
            k = gaps.argmin()
            nearest.append((gaps[k], [] if curve.criticality is None else curve.criticality[k : k + 2].tolist()))
        gap, criticality = min(nearest)
        assert gap < 2e-4
        assert "criticality" not in expected or expected["criticality"] in criticality


def test_a_pole_of_l1_is_no_generalised_hopf_point():
    (run,) = [run for run in MODELS["lorenz84_extended"]["runs"] if run["id"] == "hopf_2"]
    result = diagram("lorenz84_extended", run)
    # The equations are unchanged by (U, Tf) -> (-U, -Tf), which doubles all of AUTO's points but the cusp.
    types = ["bogdanov_takens", "double_hopf", "generalized_hopf", "zero_hopf"]
    assert sorted(point.type for point in result.points) == sorted(["cusp", *types, *types])
    assert sorted(curve.type for curve in result.curves) == ["fold", "hopf", "hopf", "hopf"]


@runs("periodic")
def test_cycles(name, run):
    result, (key,) = diagram(name, run), run["ranges"]
    for expected in run["special"]:
        point = only_match(result, expected, 1e-8)
        assert point.period == pytest.approx(expected["period"], rel=1e-6)
        assert point.minimum == pytest.approx(expected["minimum"], rel=1e-6, abs=1e-6)
        assert point.maximum == pytest.approx(expected["maximum"], rel=1e-6, abs=1e-6)
    if name not in ("rossler", "bykov"):  # where AUTO did not go on, or could not verify a fold
        assert sum(point.period is not None for point in result.points) == len(run["special"])

    for expected in run["along"]:
        value = expected["parameters"][key]
        at_end = value in run["ranges"][key]  # and so computed, not interpolated
        tolerance, size = (
            1e-6 if at_end else 3e-3,
            np.ptp([*expected["minimum"].values(), *expected["maximum"].values()]),
        )
        assert any(
            at(branch.period) == pytest.approx(expected["period"], rel=tolerance)
            and branch.stable[k] == expected["stable"]
            and all(
                at(getattr(branch, side)[state]) == pytest.approx(extreme, abs=tolerance * size)
                for side in ("minimum", "maximum")
                for state, extreme in expected[side].items()
            )
            and (
                not at_end
                or sorted(abs(branch.multipliers[k]))[::-1] == pytest.approx(expected["multipliers"], abs=1e-6)
            )
            for branch in result.cycles
            for at, k in passes(branch, key, value)
        ), expected

    end, branch = run["end"], result.cycles[0]
    if name in ENDLESS:
        assert branch.ends == ("hopf", "homoclinic")
        limit = next(point for point in result.points if point.saddles).parameters[key]
        on_branch = end["period"] < branch.period[-1]
        reached = CubicSpline(branch.period, branch.parameters[key])(end["period"]) if on_branch else limit
        assert reached == pytest.approx(end["parameters"][key], abs=1e-8)
    elif end["type"] != "period_doubling":
        assert branch.ends == ("hopf", end["type"])
        assert branch.parameters[key][-1] == pytest.approx(end["parameters"][key], abs=1e-9)
        assert branch.period[-1] == pytest.approx(end["period"], rel=1e-7)
        assert end["type"] != "hopf" or len(result.cycles) == 1
