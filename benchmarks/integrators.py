"""sweep against its peers, at equal measured error.

Every solver runs down a ladder of tolerances. For each error, each family's fastest run that meets it is timed again,
in turns with the others. The error is the largest |x - reference| / (1 + |reference|) over the points and states.
"""

import sys
import time
import warnings
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from benchmarks import peers
from benchmarks.cases import CASES, Case
from benchmarks.peers import SOLVERS, Solver
from benchmarks.timing import in_turns, one_core, row, seconds

# Only these are compared at the tight errors, where the others are slow. Their ladders go on a little further,
# since a tighter tolerance brings a higher order, which may be faster.
CLOSE_RIVALS = ("sweep", "heyoka")
TARGETS = {
    **{(case.name, error): {"heyoka": "≥ 2"} for case in CASES for error in case.errors},
    ("rhino-tiger", 1e-6): {"heyoka": "≥ 3.5", "diffrax": "≥ 15"},
    ("rhino-tiger", 1e-9): {"heyoka": "≥ 2.5"},
    ("tiger-deer-rhino", 1e-6): {solver.family: "≥ 6" for solver in SOLVERS},
}


def _reference(case: Case) -> np.ndarray:
    if case.stiff:
        return peers.scipy(case)(case.grid, 1e-12)
    try:
        return peers.heyoka(case, 8)(case.grid, 1e-18)
    except ImportError:
        return peers.engine(case, "dop853")(case.grid, 1e-14)


def _points(case: Case, solver: Solver) -> np.ndarray:
    """Runs of 32 neighbours, which suit a batch, or single points; spread evenly over the grid."""
    run = 32 if solver.family == "heyoka" else 1
    runs = len(case.grid) // run
    starts = np.linspace(0, runs - 1, max(runs // solver.stride, 1)).round().astype(int) * run
    return (starts[:, None] + np.arange(run)).ravel()


def _ladder(case: Case, solver: Solver, reference: np.ndarray, quick: bool) -> list[dict[str, Any]]:
    points, began = _points(case, solver), time.perf_counter()
    solve, rungs = solver.make(case), []
    for tolerance in 10.0 ** -np.arange(3, 14.1, 1 if quick else 0.5):
        work = partial(solve, case.grid[points], tolerance)
        states, first = work(), time.perf_counter() - began
        error = np.nan_to_num(abs(states - reference[points]) / (1 + abs(reference[points])), nan=np.inf).max()
        # Only a run that compiled something is repeated.
        taken = seconds(work) if not rungs or solver.family in CLOSE_RIVALS else first
        measured = {"tolerance": tolerance, "error": float(error), "microseconds": 1e6 * taken / len(points)}
        names = {"case": case.name, "family": solver.family, "variant": solver.variant}
        rungs.append(
            {**names, **measured, "compile_seconds": max(first - taken, 0), "work": work, "points": len(points)}
        )
        if error < (min(case.errors) / 5 if solver.family in CLOSE_RIVALS else max(case.errors)):
            break
        began = time.perf_counter()
    return rungs


def _compare(case: Case, error: float, rungs: list[dict[str, Any]], rounds: int) -> list[dict[str, Any]]:
    best: dict[str, dict[str, Any]] = {}
    for rung in sorted((rung for rung in rungs if rung["error"] <= error), key=lambda rung: rung["microseconds"]):
        best.setdefault(rung["family"], rung)
    times = in_turns({family: rung["work"] for family, rung in best.items()}, rounds)
    each = {family: 1e6 * times[family] / rung["points"] for family, rung in best.items()}
    title, rows = f"{case.name}, error {error:g}", []
    for family in dict.fromkeys(solver.family for solver in SOLVERS) if error == max(case.errors) else CLOSE_RIVALS:
        target = TARGETS.get((case.name, error), {}).get(family, "")
        if family not in best:
            why = "never reaches this error" if any(rung["family"] == family for rung in rungs) else "missing"
            rows.append(row(f"{title}: {family}", np.nan, why, target))
        elif family == "sweep":
            rows.append(row(f"{title}: sweep", each[family], "µs a trajectory"))
        elif "sweep" in best:
            rows.append(
                row(
                    f"{title}: {family}, {best[family]['variant']}",
                    each[family] / each["sweep"],
                    "× sweep's time",
                    target,
                )
            )
    return rows


def measure(quick: bool) -> tuple[list[dict[str, Any]], list[dict[str, Any]]]:
    """The table's rows, and every rung of every ladder for the work-precision plot."""
    rows, ladders = [], []
    with one_core(), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for case in [replace(case, side=96) for case in CASES[:2]] if quick else CASES:
            reference, rungs = _reference(case), []
            for solver in (solver for solver in SOLVERS if solver.stiff in (None, case.stiff)):
                print(f"  {case.name}: {solver.family}, {solver.variant}", file=sys.stderr, flush=True)
                try:
                    rungs += _ladder(case, solver, reference, quick)
                except ImportError:
                    continue
            for error in case.errors:
                rows += _compare(case, error, rungs, 3 if quick else 5)
            ladders += [{key: value for key, value in rung.items() if key != "work"} for rung in rungs]
    return rows, ladders
