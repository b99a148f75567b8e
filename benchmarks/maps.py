"""Whole maps of the rhino model: equilibria against NumPy, attractors against a fixed horizon, and two cores."""

import itertools
import tempfile
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import sweep
from benchmarks.timing import in_turns, one_core, row
from sweep.measures.measure import Settings
from sweep.measures.registry import make_measure
from sweep.model.catalogue import load_model
from sweep.solvers.points import Points
from sweep_kernels.lanes.kernel import Kernel
from sweep_kernels.lanes.machine import register_width

RANGES = {"P": (0, 30), "a": (5, 30)}


def _axes(side: int) -> dict[str, np.ndarray]:
    return {name: np.linspace(*span, side) for name, span in RANGES.items()}


def _closed_form(side: int) -> np.ndarray:
    """The leading growth rate of the coexistence branch alone, with no file."""
    P, a = np.meshgrid(*_axes(side).values(), indexing="ij")
    x1 = 1 / (0.03 * a)
    x2 = (np.sqrt((0.3 + P) ** 2 + 176 * x1) - 0.3 - P) / 4
    D = 1 + 0.02 * a * x1
    y = (45 * x2 - 27 * x1) * D / (a * x1)
    J = np.zeros((side, side, 3, 3))
    J[..., 0, 0], J[..., 0, 1], J[..., 0, 2] = -27 - a * y / D**2, 45, -a * x1 / D
    J[..., 1, 0], J[..., 1, 1], J[..., 2, 0] = 22, -0.3 - P - 4 * x2, 0.05 * a * y / D**2
    return np.where(y > 0, np.linalg.eigvals(J).real.max(axis=-1), np.nan)


def _fixed_horizon(side: int, which: np.ndarray, horizon: float) -> np.ndarray:
    """The relative swing of the first state over the last 10 time units, from sweep's own integrator."""
    model, times = load_model("rhino-tiger"), tuple(np.linspace(horizon - 10, horizon, 20))
    measure = make_measure(model, Settings("final", "nonnegative", t_end=horizon, rtol=1e-7, times=times))
    grid = np.array(list(itertools.product(*_axes(side).values())))[which].T
    points = Points(np.array(model.defaults), tuple(map(model.index, RANGES)), grid)
    x = measure.compute(points, np.zeros(1, dtype=np.int64))["trajectory"][:, :, 0]
    return np.ptp(x, axis=1) / x.mean(axis=1)


def _attractors(side: int, rounds: int) -> list[dict[str, Any]]:
    """The horizon is doubled until a threshold on the swing gets as many points right as sweep does.

    One threshold is fixed. The other is the best there is for each horizon, which only the answer can tell.
    """
    growth = _closed_form(side).ravel()
    oscillating = growth > 0  # the Hopf curve is supercritical throughout this box
    contenders = {"sweep": partial(sweep.scan, "rhino-tiger", _axes(side), measure="attractor", jobs=1)}
    result = contenders["sweep"]()
    kinds = np.array(result.output("attractor").flags)[result["attractor"].ravel()]
    wrong = (kinds != np.where(oscillating, "periodic", "equilibrium")).sum()
    horizons: dict[str, float] = {}
    # The points nearest to the Hopf curve set the horizon. It is then timed on a sample of the grid.
    nearest, sample = np.argsort(abs(growth))[:96], np.arange(0, side**2, 37)
    oscillating = oscillating[nearest]
    for horizon in 100.0 * 2.0 ** np.arange(12):
        swing = _fixed_horizon(side, nearest, horizon)
        ranked = oscillating[np.argsort(swing)]
        if (np.cumsum(ranked) + (~ranked).sum() - np.cumsum(~ranked)).min() <= wrong:
            horizons.setdefault("fitted to the answer", horizon)
        if ((swing > 0.01) != oscillating).sum() <= wrong:
            break
    horizons["of 1%"] = horizon
    contenders |= {rule: partial(_fixed_horizon, side, sample, horizon) for rule, horizon in horizons.items()}
    times, title = (
        in_turns(contenders, rounds),
        f"Attractor map of {side**2:,} points, {wrong} of them wrong or undecided",
    )
    return [
        row(f"{title}: sweep", 1e6 * times["sweep"] / side**2, "µs a point"),
        *(
            row(
                f"A fixed horizon of t = {t:g}, with a threshold {rule}",
                times[rule] / len(sample) / (times["sweep"] / side**2),
                "× sweep's time",
                "≥ 3",
            )
            for rule, t in reversed(horizons.items())
        ),
    ]


def _two_core_ceiling(rounds: int) -> dict[str, Any]:
    """What this machine's second core adds to pure arithmetic, with nothing shared."""
    kernel = Kernel("benchmarks.lanes:independent_chains", register_width(), fused=12, added=0)

    def spin(threads: int) -> None:
        with ThreadPoolExecutor(threads) as pool:
            list(pool.map(lambda _: kernel(np.full((12, register_width()), 1e-3), 10**8), range(2)))

    times = in_turns({threads: partial(spin, threads) for threads in (1, 2)}, rounds)
    return row("Two cores, a loop of multiply-adds alone", times[1] / times[2], "× one core's speed")


def run(quick: bool) -> list[dict[str, Any]]:
    rounds, side = (3, 400) if quick else (5, 2000)
    with tempfile.TemporaryDirectory() as folder:
        serial = itertools.count()

        def scan(side: int, jobs: int, **options: Any) -> Any:
            path = Path(folder) / f"{next(serial)}.h5"  # deleting an older file is no part of the work
            return sweep.scan("rhino-tiger", _axes(side), output=path, plot=False, jobs=jobs, **options)

        with one_core():
            expected = _closed_form(side)
            np.testing.assert_allclose(
                scan(side, 1)["growth_rate"][expected == expected], expected[expected == expected], atol=1e-9
            )
            times = in_turns({"sweep": partial(scan, side, 1), "numpy": partial(_closed_form, side)}, rounds)
            rows = [
                row(
                    "Equilibrium map, all branches, file included: sweep", 1e9 * times["sweep"] / side**2, "ns a point"
                ),
                row(
                    "Equilibrium map: NumPy's closed form with eigvals",
                    times["numpy"] / times["sweep"],
                    "× sweep's time",
                    "≥ 15",
                ),
                *_attractors(32 if quick else 100, 2),
            ]
        sizes = {"equilibrium": (side * 3 // 2, rounds), "final": (side // 6, rounds), "attractor": (side // 5, 2)}
        for measure, (size, turns) in sizes.items():
            times = in_turns({jobs: partial(scan, size, jobs, measure=measure) for jobs in (1, 2)}, turns)
            work = f"Two cores, --measure {measure}, {size} × {size} points"
            rows.append(row(work, times[1] / times[2], "× one core's speed", "≥ 1.8"))
    return [*rows, _two_core_ceiling(rounds)]
