"""Attractor maps: against heyoka's Lyapunov maps at an equal error, against the first release, and at 64 states."""

import io
import os
import subprocess
import sys
import tarfile
import tempfile
import time
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import sweep
from benchmarks.cases import Case
from benchmarks.timing import in_turns, one_core, row
from benchmarks.translation import built, equations
from sweep_kernels.symbolic.derivatives import directional
from sweep_kernels.symbolic.expression import TIME, substitute, variable, variables

ROSSLER = "x' = -y - z\ny' = x + a*y\nz' = 0.2 + z*(x - c)\npar a=0.2, c=5.7\ninit x=1, y=1, z=0\n"
FOOD_CHAIN = """
x' = x*(1 - x - 5*y/(1 + b1*x))
y' = y*(5*x/(1 + b1*x) - 0.1*z/(1 + 2*y) - 0.4)
z' = z*(0.1*y/(1 + 2*y) - d2)
par b1=2, d2=0.01
init x=0.8, y=0.2, z=8
"""
SEASONAL = """
b = b0*(1 + eps*sin(2*pi*t))
x' = x*(2*pi*(1 - x) - 4*pi*y/(b + x))
y' = y*(4*pi*x/(b + x) - 2*pi)
par b0=0.3, eps=0.5
init x=0.3, y=0.2
"""
# A ring of 32 patches, each with prey and predators that oscillate.
PATCHES = "par K=3, D=0.05\n" + "".join(
    f"x{i}' = x{i}*(1 - x{i}/K - y{i}/(1 + x{i})) + D*(x{(i + 1) % 32} + x{(i - 1) % 32} - 2*x{i})\n"
    f"y{i}' = y{i}*(x{i}/(1 + x{i}) - 0.4)\ninit x{i}={1 + i / 100}, y{i}=1\n"
    for i in range(32)
)
RHINO = ("rhino-tiger", "P=0:40:100", "a=1:30:100")
RELEASE = "feadcc0"

BATCH = 16
TOLERANCES = (1e-5, 1e-7)  # heyoka gets whichever reaches the error sooner
TRIMMED = 0.02  # the worst errors are left out of both sides: there a long transient or another attractor was met
REFERENCE_TOLERANCE, REFERENCE_LENGTH = 1e-10, 16  # and its time, in units of the usual one


@dataclass(frozen=True)
class Map:
    name: str
    source: str
    ranges: tuple[str, str]
    transient: float  # the time that heyoka drops
    usual: float  # a time to average over
    piece: float  # between two normalisations of its tangent vector

    def case(self, side: int) -> Case:
        return Case(self.name, self.source, self.ranges, t_end=0, errors=(), side=side)


MAPS = (
    Map("Rössler", ROSSLER, ("a=0.1:0.35", "c=2:12"), 1000, 3500, 50),
    Map("Food chain", FOOD_CHAIN, ("b1=2:6", "d2=0.006:0.014"), 5000, 20_000, 250),
    Map("Seasonal Rosenzweig–MacArthur", SEASONAL, ("b0=0.2:0.6", "eps=0.02:0.6"), 300, 1500, 10),
)


class Heyoka:
    """Benettin's method with one tangent vector, in batches."""

    def __init__(self, task: Map, case: Case, tolerance: float) -> None:
        import heyoka as hy

        self.task, self.grid, self.start = task, case.grid, case.start
        n, rates = len(case.start), substitute(equations(case), {TIME: variable("q", 2)})
        x = variables("x", 2 * n)
        rates += directional(rates, dict(zip(x[:n], x[n:], strict=True)))
        names = [hy.expression(f"x{i}") for i in range(2 * n)]
        system = list(zip(names, built(rates, hy, names, [hy.par[0], hy.par[1], hy.time]), strict=True))
        self.integrator = hy.taylor_adaptive_batch(system, np.ones((2 * n, BATCH)), tol=tolerance, fast_math=True)

    def exponents(self, duration: float) -> np.ndarray:
        """(point, piece): the estimate after each further piece of the time."""
        task, integrator, n = self.task, self.integrator, len(self.start)
        dropped, counted = round(task.transient / task.piece), round(duration / task.piece)
        lengths = np.empty((len(self.grid), dropped + counted))
        for first in range(0, len(self.grid), BATCH):
            integrator.set_time(0.0)
            state = integrator.state
            state[:n], state[n:], integrator.pars[:] = self.start[:, None], 1, self.grid[first : first + BATCH].T
            for piece in range(dropped + counted):
                integrator.propagate_until((piece + 1.0) * task.piece)
                lengths[first : first + BATCH, piece] = length = np.sqrt((state[n:] ** 2).sum(axis=0))
                state[n:] /= length
        return np.cumsum(np.log(lengths[:, dropped:]), axis=1) / (task.piece * np.arange(1, counted + 1))


def _error(estimates: np.ndarray, reference: np.ndarray) -> np.ndarray:
    """The trimmed root mean square, along the first axis. A missing estimate counts among the worst."""
    squares = np.sort(((estimates.T - reference) ** 2).T, axis=0)
    return np.sqrt(squares[: round((1 - TRIMMED) * len(squares))].mean(axis=0))


def _against_heyoka(task: Map, side: int, rounds: int) -> list[dict[str, Any]]:
    case = task.case(side)
    scan = partial(sweep.scan, case.source, *case.axes, measure="attractor", jobs=1)
    result = scan()
    reference = Heyoka(task, case, REFERENCE_TOLERANCE).exponents(REFERENCE_LENGTH * task.usual)[:, -1]
    error = _error(result["lyapunov"].ravel(), reference)
    contenders: dict[Any, Any] = {"sweep": scan}
    for tolerance in TOLERANCES:
        peer = Heyoka(task, case, tolerance)
        good = _error(peer.exponents(4 * task.usual), reference) <= error
        if good.any() or tolerance == TOLERANCES[-1]:
            duration = task.piece * (1 + (good.argmax() if good.any() else len(good) - 1))
            contenders[tolerance, duration] = partial(peer.exponents, duration)
    times = in_turns(contenders, rounds)
    own = times.pop("sweep")
    (tolerance, duration), theirs = min(times.items(), key=lambda each: np.median(each[1]))
    title = f"{task.name} map of {side**2:,} points"
    return [
        row(f"{title}, exponents to {error:.2g}: sweep", 1e3 * own / side**2, "ms a point"),
        row(f"{title}: heyoka at {tolerance:g}, averaging over {duration:g}", theirs / own, "× sweep's time", "≥ 2"),
        row(f"{title}: undecided", 100 * (result["attractor"] == 0).mean(), "%", "< 1"),
    ]


_TIMED_SCAN = """
import sys, time, sweep
sweep.scan(*sys.argv[1:], measure="attractor", jobs=1)
began = time.perf_counter()
sweep.scan(*sys.argv[1:], measure="attractor", jobs=1)
print(time.perf_counter() - began)
"""


def _warm_seconds(tree: Path) -> float:
    paths = {"PYTHONPATH": os.pathsep.join([str(tree), str(tree / "kernels")])}
    command = [sys.executable, "-c", _TIMED_SCAN, *RHINO]
    return float(subprocess.run(command, env=os.environ | paths, cwd=tree, capture_output=True, check=True).stdout)


def _against_the_release(rounds: int) -> list[dict[str, Any]]:
    """Nothing, where the project's history is not at hand."""
    here = Path(__file__).parents[1]
    archive = subprocess.run(
        ["git", "archive", RELEASE, "sweep", "kernels"], cwd=here, capture_output=True, check=False
    )
    if archive.returncode:
        return []
    with tempfile.TemporaryDirectory() as folder, tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
        own, old = np.array([[_warm_seconds(tree) for tree in (here, Path(folder))] for _ in range(rounds)]).T
    return [
        row("Rhino map of 10,000 points: sweep", 1e2 * own, "µs a point"),
        row(f"Rhino map of 10,000 points: release {RELEASE}", old / own, "× sweep's time", "≥ 4"),
    ]


def _many_states() -> list[dict[str, Any]]:
    times = []
    for _ in range(2):
        began = time.perf_counter()
        result = sweep.scan(PATCHES, {"K": [2, 3]}, measure="attractor", jobs=1)
        times.append(time.perf_counter() - began)
    assert result["attractor"].tolist() == [1, 2]  # either side of each patch's Hopf point at K = 7/3
    title = "An equilibrium and a cycle of 64 states"
    return [row(f"{title}, compiling included", times[0], "s"), row(f"{title}, compiled", times[1], "s")]


def run(quick: bool) -> list[dict[str, Any]]:
    side, rounds = (12, 1) if quick else (24, 2)
    with one_core():
        rows = [each for task in MAPS for each in _against_heyoka(task, side, rounds)]
        return [*rows, *_against_the_release(rounds), *([] if quick else _many_states())]
