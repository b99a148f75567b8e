"""Plain scalar numba loops of RK4 and Dormand–Prince 5, as a careful user would write them for one model."""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from scipy.integrate import RK45

from benchmarks.cases import Case
from benchmarks.translation import equations, function

jit = numba.njit(fastmath={"contract"}, error_model="numpy")
A, E = np.vstack([np.pad(RK45.A, ((0, 0), (0, 1))), RK45.B]), RK45.E


def _rhs(case: Case) -> Any:
    return jit(function(equations(case), "x, q", "return {values}"))


def rk4(case: Case) -> Callable[[np.ndarray, float], np.ndarray]:
    rhs, n, start, t_end = _rhs(case), len(case.start), case.start, case.t_end

    @jit
    def solve(grid: np.ndarray, h: float) -> np.ndarray:
        out, x, y = np.empty((len(grid), n)), np.empty(n), np.empty(n)
        for point, q in enumerate(grid):
            x[:] = start
            for _ in range(round(t_end / h)):
                k1 = rhs(x, q)
                for i in range(n):
                    y[i] = x[i] + h / 2 * k1[i]
                k2 = rhs(y, q)
                for i in range(n):
                    y[i] = x[i] + h / 2 * k2[i]
                k3 = rhs(y, q)
                for i in range(n):
                    y[i] = x[i] + h * k3[i]
                k4 = rhs(y, q)
                for i in range(n):
                    x[i] += h / 6 * (k1[i] + 2 * (k2[i] + k3[i]) + k4[i])
            out[point] = x
        return out

    return solve


def dopri5(case: Case) -> Callable[[np.ndarray, float], np.ndarray]:
    rhs, n, start, t_end = _rhs(case), len(case.start), case.start, case.t_end

    @jit
    def solve(grid: np.ndarray, tolerance: float) -> np.ndarray:
        out, x, y, k = np.empty((len(grid), n)), np.empty(n), np.empty(n), np.empty((7, n))
        for point, q in enumerate(grid):
            x[:], k[0], t, h = start, rhs(start, q), 0.0, 1e-6
            while t < t_end:
                h = min(h, t_end - t)
                for stage in range(1, 7):
                    for i in range(n):
                        change = 0.0
                        for j in range(stage):
                            change += A[stage, j] * k[j, i]
                        y[i] = x[i] + h * change
                    rates = rhs(y, q)
                    for i in range(n):
                        k[stage, i] = rates[i]
                error = 1e-10
                for i in range(n):
                    change = 0.0
                    for j in range(7):
                        change += E[j] * k[j, i]
                    error = max(abs(h * change) / (tolerance * (1e-3 + abs(x[i]))), error)
                if error <= 1:
                    t += h
                    for i in range(n):
                        x[i], k[0, i] = y[i], k[6, i]
                h *= min(5.0, max(0.2, 0.9 * error**-0.2)) if error < np.inf else 0.2
            out[point] = x
        return out

    return solve
