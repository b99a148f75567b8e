"""The rhino model's bifurcation diagram in P, with and without cycles, beside jaxcont. Both are warmed up first.

sweep gets the model and the range. jaxcont also gets a right-hand side in JAX, step sizes, a point on the coexistence
branch and a cycle, and follows only those two branches. pycont-lite 0.6 is left out: its Hopf detector raises an
IndexError on this model.
"""

import argparse
import importlib.util
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy.integrate import solve_ivp

import sweep
from benchmarks.timing import in_turns, one_core, row, seconds

DIAGRAM, WITH_CYCLES, CURVES = "rhino diagram in P", "rhino diagram in P with cycles", "rhino curves in P and a"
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


def run(quick: bool) -> list[dict[str, Any]]:
    diagram = partial(sweep.bifurcations, "rhino-tiger", "P=0:40")
    tasks = {DIAGRAM: diagram, WITH_CYCLES: partial(diagram, cycles=True), CURVES: partial(diagram, "a=1:40")}
    targets = {DIAGRAM: "≤ 0.1", WITH_CYCLES: "≤ 1", CURVES: ""}
    with one_core():
        times = in_turns(tasks, 1 if quick else 9)
        peer = _peer_rows(quick)
    error = _error([point.parameters["P"] for point in diagram().points if point.type == "hopf"])
    rows = [row(f"{task}, sweep", times[task], "s", targets[task]) for task in tasks]
    return [*rows, row(f"{DIAGRAM}, sweep, error of the Hopf points", error, "in P", "≤ 0.000000001"), *peer]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="one round, and no warming up for the peer")
    for each in run(parser.parse_args().quick):
        print(f"{each['work']}: {each['figure']:.3g} {each['unit']}  {each['target']}".rstrip())
