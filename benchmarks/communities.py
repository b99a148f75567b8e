"""Equilibrium maps of many species, where the number of faces could make the cost explode."""

import itertools
from functools import partial
from typing import Any

import numpy as np

import sweep
from benchmarks.cases import food_chain
from benchmarks.timing import in_turns, one_core, row


def _stable_counts(rivalry: np.ndarray, strengths: np.ndarray) -> list[int]:
    """Of Lotka-Volterra competition, by NumPy: one linear solve for each face, and eigenvalues where it is feasible."""
    n = len(rivalry)
    present = np.array(list(itertools.product([0.0, 1.0], repeat=n)))
    counts = []
    for strength in strengths:
        effects = np.eye(n) + strength * rivalry
        on_faces = np.eye(n) + strength * rivalry * present[:, :, None] * present[:, None]
        x = np.linalg.solve(on_faces, present[:, :, None])[:, :, 0]
        x = x[(x >= 0).all(axis=1)]
        jacobians = (1 - x @ effects.T)[:, :, None] * np.eye(n) - x[:, :, None] * effects
        counts.append(int((np.linalg.eigvals(jacobians).real.max(axis=1) < 0).sum()))
    return counts


def _competition(points: int, rounds: int) -> dict[str, Any]:
    n, strengths = 12, np.linspace(0.61, 1.31, points)
    rivalry = np.round(np.random.default_rng(2).uniform(0.1, 1.5, (n, n)), 2) * (1 - np.eye(n))
    sums = [" + ".join(f"{rivalry[i, j]}*x{j}" for j in range(n) if j != i) for i in range(n)]
    text = "par c=1\n" + "".join(f"x{i}' = x{i}*(1 - x{i} - c*({sums[i]}))\ninit x{i}=0.1\n" for i in range(n))
    scan, by_numpy = partial(sweep.scan, text, {"c": strengths}, jobs=1), partial(_stable_counts, rivalry, strengths)
    np.testing.assert_array_equal(scan()["n_stable"], by_numpy())
    times = in_turns({"sweep": scan, "numpy": by_numpy}, rounds)
    work = "Stable communities of 12 competitors, all 4,096 faces: NumPy"
    return row(work, times["numpy"] / times["sweep"], "× sweep's time")


def run(quick: bool) -> list[dict[str, Any]]:
    rounds, side = (1, 8) if quick else (2, 50)
    with one_core():
        axes = (f"K=0.5:6:{side}", f"m=0.01:0.3:{side}")
        times = in_turns({n: partial(sweep.scan, food_chain(n), *axes, jobs=1) for n in (10, 11)}, rounds)
        return [
            row(f"Food chain of 10 species, {side} × {side} equilibrium map", times[10], "s", "" if quick else "≤ 10"),
            row("The same with 11 species", times[11] / times[10], "× as long"),
            _competition(16 if quick else 64, rounds),
        ]
