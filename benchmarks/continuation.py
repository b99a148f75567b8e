"""Bifurcation diagrams beside AUTO-07p and jaxcont: the rhino model in P, and Bazykin's whole portrait. All are warm.

sweep gets the model and the ranges. The peers also get step sizes and a point on the coexistence branch, and follow
only the branches that they are told to; jaxcont gets a cycle too. AUTO's curves leave out the search for them and the
regions. pycont-lite 0.6 is left out: its Hopf detector raises an IndexError on this model.
"""

import argparse
import importlib.util
import tempfile
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy.integrate import solve_ivp
from scipy.optimize import fsolve

import sweep
from benchmarks import auto07p
from benchmarks.timing import in_turns, one_core, row, seconds

DIAGRAM, WITH_CYCLES, CURVES = "rhino diagram in P", "rhino diagram in P with cycles", "rhino curves in P and a"
PORTRAIT, SNAKING = "Bazykin's portrait in delta and alpha", "snaking circuit with cycles"
BAZYKIN = """
x' = x - x*y/(1 + alpha*x) - 0.01*x^2
y' = -y + x*y/(1 + alpha*x) - delta*y^2
par alpha=0.4, delta=0.01
init x=1, y=1
"""
CIRCUIT = """
x' = (-(0.5 + nu)*x + 0.5*y - 0.328578*x^3 + 0.933578*(y - x)^3)/0.6
y' = 0.5*x + 0.1*y - z - 0.933578*(y - x)^3
z' = y
par nu=-0.9
init x=0.1, y=0, z=0
"""
HOPF_POINTS = np.array([12.14052334204, 26.45673374356])  # from 40-digit arithmetic


def _error(found: list[float]) -> float:
    """How far off the worse of the two Hopf points is."""
    return float(abs(np.subtract.outer(HOPF_POINTS, found)).min(axis=1).max()) if found else np.nan


def _jaxcont_tasks() -> dict[str, Callable[[], Any]]:
    import jax
    import jaxcont
    from jaxcont.core.collocation import Collocation
    from jaxcont.problems.periodic import periodic_orbit_problem

    jax.config.update("jax_enable_x64", True)

    def plain(u: Any, p: Any) -> list[Any]:
        x1, x2, y = u
        eaten = 20 * x1 * y / (1 + 0.4 * x1)
        return [45 * x2 - 27 * x1 - eaten, 22 * x1 - (0.3 + p) * x2 - 2 * x2**2, 0.05 * eaten - y]

    def rates(u: Any, p: Any, _: Any) -> Any:
        return jax.numpy.array(plain(u, p))

    settings = jaxcont.ContinuationPar(ds=0.05, ds_max=0.3, max_steps=200, newton_tol=1e-9)
    steady = jaxcont.bif_problem(rates, u0=jax.numpy.array([5 / 3, 4.207, 7.217]), p0=0.0)
    period, times = 2.62, np.linspace(0, 2.62, 200)
    orbit = solve_ivp(lambda _, u: plain(u, 12.45), (0, period), [2.567, 2.917, 2.352], t_eval=times, rtol=1e-8).y.T
    periodic = periodic_orbit_problem(rates, orbit, times, period, 12.45, Collocation(ntst=20, ncol=4))
    long_steps = jaxcont.ContinuationPar(ds=0.1, ds_max=1.0, max_steps=200, newton_tol=1e-8)

    def equilibria() -> Any:
        return jaxcont.continuation(
            steady, p_span=(0.0, 40.0), settings=settings, events=[jaxcont.Hopf(), jaxcont.Fold()]
        )

    def with_cycles() -> Any:
        equilibria()
        return jaxcont.continuation(periodic, p_span=(12.45, 26.0), settings=long_steps)

    return {DIAGRAM: equilibria, WITH_CYCLES: with_cycles}


def _peer_rows(quick: bool) -> list[dict[str, Any]]:
    if importlib.util.find_spec("jaxcont") is None:
        return [row(f"{task}, jaxcont: not installed", np.nan, "s") for task in (DIAGRAM, WITH_CYCLES)]
    results: dict[str, Any] = {}

    def keep(task: str, work: Callable[[], Any]) -> None:
        results[task] = work()

    tasks = {task: partial(keep, task, work) for task, work in _jaxcont_tasks().items()}
    times = {task: np.array([seconds(work)]) for task, work in tasks.items()} if quick else in_turns(tasks, 2)
    hopf = [float(event.p) for event in results[DIAGRAM].events if event.kind == "hopf"]
    reached = np.asarray(results[WITH_CYCLES].branch.params)
    return [
        row(f"{DIAGRAM}, jaxcont (one branch, {len(hopf)} Hopf points)", times[DIAGRAM], "s"),
        row(f"{WITH_CYCLES}, jaxcont ({len(reached)} cycles, to P={reached.max():.3g})", times[WITH_CYCLES], "s"),
        row(f"{DIAGRAM}, jaxcont, error of the Hopf points", _error(hopf), "in P"),
    ]


def _auto_tasks(folder: Path) -> dict[str, Callable[[], Any]]:
    eaten = "20*u(1)*u(3)/(1 + 0.4d0*u(1))"
    x1 = 5 / 3
    x2 = (np.sqrt(0.09 + 176 * x1) - 0.3) / 4
    rates = [f"45*u(2) - 27*u(1) - {eaten}", "22*u(1) - (0.3d0 + par(1))*u(2) - 2*u(2)**2", f"0.05d0*{eaten} - u(3)"]
    rhino = auto07p.Auto(folder / "rhino", rates, [x1, x2, (45 * x2 - 27 * x1) * (1 + 0.4 * x1) / (20 * x1)], [0])

    def steady(u: np.ndarray) -> list[float]:
        return [1 - u[1] / (1 + 0.4 * u[0]) - 0.01 * u[0], u[0] / (1 + 0.4 * u[0]) - 1 - 0.5 * u[1]]

    eaten = "u(1)*u(2)/(1 + par(2)*u(1))"
    rates = [f"u(1) - {eaten} - 0.01d0*u(1)**2", f"-u(2) + {eaten} - par(1)*u(2)**2"]
    bazykin = auto07p.Auto(folder / "bazykin", rates, fsolve(steady, [90, 3], xtol=1e-13), [0.5, 0.4])

    def diagram() -> np.ndarray:
        return rhino.run("steady", IPS=1, ICP=[1], ILP=1, ISP=2, DS=0.05, DSMAX=0.3, UZSTOP={1: 35.0})

    def with_cycles() -> None:
        diagram()
        rhino.run(
            "cycles", s="steady", IRS="HB1", IPS=2, ICP=[1, 11], ILP=1, ISP=2, DS=0.05, DSMAX=0.3, UZSTOP={1: 26.45}
        )

    def portrait() -> None:
        box = {1: [0.1, 0.51], 2: [0.2, 0.6]}
        bazykin.run("steady", IPS=1, ICP=[1], ILP=1, ISP=2, DS=-0.05, DSMAX=1.0, UZSTOP={1: 0.1})
        bazykin.run("cycles", s="steady", IRS="HB1", IPS=2, ICP=[1, 11], ISP=2, DS=0.05, DSMAX=2.0, UZSTOP={11: 200.0})
        for step in (0.05, -0.05):
            for label in ("LP1", "LP2", "HB1"):
                bazykin.run(
                    "curve", s="steady", IRS=label, IPS=1, ISW=2, ICP=[1, 2], DS=step, DSMAX=1.0, UZSTOP=box, NMX=200
                )
            bazykin.run(
                "curve", s="cycles", IRS="UZ1", IPS=2, ICP=[1, 2], ISP=0, ILP=0, DS=step, DSMAX=1.0, UZSTOP=box, NMX=60
            )

    return {DIAGRAM: diagram, WITH_CYCLES: with_cycles, PORTRAIT: portrait}


def _auto_rows(quick: bool) -> list[dict[str, Any]]:
    if not auto07p.installed():
        return [row(f"{task}, AUTO-07p: not installed", np.nan, "s") for task in (DIAGRAM, WITH_CYCLES, PORTRAIT)]
    with tempfile.TemporaryDirectory() as folder:
        tasks = _auto_tasks(Path(folder))
        times = in_turns(tasks, 1 if quick else 5)
        error = _error(auto07p.hopf_points(tasks[DIAGRAM]()))
    rows = [row(f"{task}, AUTO-07p (guided, compiled beforehand)", times[task], "s") for task in tasks]
    return [*rows, row(f"{DIAGRAM}, AUTO-07p, error of the Hopf points", error, "in P")]


def run(quick: bool) -> list[dict[str, Any]]:
    diagram = partial(sweep.bifurcations, "rhino-tiger", "P=0:40")
    tasks = {DIAGRAM: diagram, WITH_CYCLES: partial(diagram, cycles=True), CURVES: partial(diagram, "a=1:40")}
    targets = {DIAGRAM: "≤ 0.1", WITH_CYCLES: "≤ 1", CURVES: "", PORTRAIT: "≤ 20", SNAKING: "≤ 10"}
    portrait = partial(sweep.bifurcations, BAZYKIN, "delta=0.1:0.5", "alpha=0.2:0.6", cycles=True)
    longer: dict[str, Callable[[], Any]] = {PORTRAIT: partial(portrait, jobs=1)}
    if not quick:
        longer[SNAKING] = partial(sweep.bifurcations, CIRCUIT, "nu=-0.9:-0.4", cycles=True)
    with one_core(), warnings.catch_warnings(action="ignore"):  # that the circuit is chaotic in part
        times = in_turns(tasks, 1 if quick else 9) | in_turns(longer, 1 if quick else 3)
        peer = _auto_rows(quick) + _peer_rows(quick)
    if not quick:
        times |= in_turns({f"{PORTRAIT}, all cores": portrait}, 3)
    error = _error([point.parameters["P"] for point in diagram().points if point.type == "hopf"])
    rows = [row(f"{task}, sweep", times[task], "s", targets.get(task, "")) for task in times]
    return [*rows, row(f"{DIAGRAM}, sweep, error of the Hopf points", error, "in P", "≤ 0.000000001"), *peer]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="one round, and no warming up for the peer")
    for each in run(parser.parse_args().quick):
        print(f"{each['work']}: {each['figure']:.3g} {each['unit']}  {each['target']}".rstrip())
