"""The rhino model's bifurcation diagram in P, with and without cycles, beside pycont-lite.

sweep gets the model and the range. pycont-lite also gets a hand-written right-hand side, a point on the coexistence
branch and step sizes. Its rows say what it found, since a time means little without that.
"""

import argparse
import contextlib
import importlib.util
import io
import time
import warnings
from typing import Any

import numpy as np

import sweep
from benchmarks.timing import in_turns, one_core, row

HOPF_POINTS = np.array([12.14052334204, 26.45673374356])  # from 40-digit arithmetic
PEER_SECONDS = 120


def _error(found: list[float]) -> float:
    """How far off the worse of the two Hopf points is."""
    return float(abs(np.subtract.outer(HOPF_POINTS, found)).min(axis=1).max()) if found else np.nan


def _pycont(cycles: bool, steps: int, seconds: float) -> Any:
    import pycont

    deadline = time.perf_counter() + seconds

    def rates(u: np.ndarray, p: float) -> np.ndarray:
        if time.perf_counter() > deadline:
            raise TimeoutError(f"no result in {seconds:g} s")
        x1, x2, y = u
        eaten = 20 * x1 * y / (1 + 0.4 * x1)
        return np.array([45 * x2 - 27 * x1 - eaten, 22 * x1 - (0.3 + p) * x2 - 2 * x2**2, 0.05 * eaten - y])

    options = {"param_min": 0.0, "param_max": 40.0, "hopf_detection": True, "limit_cycle_continuation": cycles}
    start = np.array([5 / 3, 2.421394533394389, 3.198137700137375])
    with warnings.catch_warnings(action="ignore"), contextlib.redirect_stdout(io.StringIO()):
        return pycont.arclengthContinuation(rates, start, 10.0, 1e-6, 0.2, 0.01, steps, options, verbosity="off")


def _peer_rows(task: str, cycles: bool, quick: bool) -> list[dict[str, Any]]:
    work = f"{task}, pycont-lite"
    if importlib.util.find_spec("pycont") is None:
        return [row(f"{work}: not installed", np.nan, "s")]
    start = time.perf_counter()
    try:
        result = _pycont(cycles, 1000, 10 if quick else PEER_SECONDS)
    except Exception as error:  # whatever stops a peer is its result
        return [row(f"{work}: failed ({type(error).__name__}: {error})"[:160], np.nan, "s")]
    seconds = time.perf_counter() - start
    hopf = [event.p for event in result.events if event.kind == "HB"]
    found = f"{len(hopf)} Hopf points, {sum(event.kind == 'BP' for event in result.events)} branch points"
    if cycles:
        found += f", {sum(len(branch.p_path) for branch in result.branches if branch.is_lc)} cycles"
    return [row(f"{work} ({found})", seconds, "s"), row(f"{work}, error of the Hopf points", _error(hopf), "in P")]


def run(quick: bool) -> list[dict[str, Any]]:
    tasks = {
        "Rhino diagram in P": (("P=0:40",), False, "at most 0.1"),
        "Rhino diagram in P with cycles": (("P=0:40",), True, "at most 1"),
        "Rhino curves in P and a": (("P=0:40", "a=1:40"), False, ""),
    }
    works = {
        task: lambda values=values, cycles=cycles: sweep.bifurcations("rhino-tiger", *values, cycles=cycles)
        for task, (values, cycles, _) in tasks.items()
    }
    rows = []
    with one_core():
        times = in_turns(works, 1 if quick else 9)
        for task, (values, cycles, target) in tasks.items():
            rows.append(row(f"{task}, sweep", times[task], "s", target))
            if len(values) == 1:
                rows += _peer_rows(task, cycles, quick)
    points = sweep.bifurcations("rhino-tiger", "P=0:40").points
    error = _error([point.parameters["P"] for point in points if point.type == "hopf"])
    return [*rows, row("Rhino diagram in P, sweep, error of the Hopf points", error, "in P", "at most 1e-9")]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="one round, and little patience with the peer")
    for each in run(parser.parse_args().quick):
        print(f"{each['work']}: {each['figure']:.3g} {each['unit']}  {each['target']}".rstrip())
