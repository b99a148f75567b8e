"""Each solver as its expert would use it, in double precision on one core.

A solver is made from a case, which compiles it, and then maps (grid, tolerance) to the final states.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numba
import numpy as np
from scipy.integrate import odeint

import sweep
from benchmarks import scalar
from benchmarks.cases import Case
from benchmarks.translation import built, equations, function, slopes

Solve = Callable[[np.ndarray, float], np.ndarray]
ABSOLUTE = 1e-3  # the peers' atol, as a share of rtol
MOST_STEPS = 20_000  # for diffrax, under whose vmap one point that fails at a loose tolerance holds up all the others


def engine(case: Case, method: str = "auto") -> Solve:
    """The whole public call: reading the model, planning, the tiles, the file and reading it back."""

    def solve(grid: np.ndarray, tolerance: float) -> np.ndarray:
        accuracy = {"dt" if method == "rk4" else "rtol": tolerance}
        result = sweep.scan(
            case.source, *case.axes, measure="final", method=method, t_end=case.t_end, jobs=1, **accuracy
        )
        return result["final_state"].reshape(len(grid), -1)

    return solve


def heyoka(case: Case, batch: int) -> Solve:
    import heyoka as hy

    hy.llvm_state.set_diskcache_enabled(False)  # so that compile times are real
    x = [hy.expression(f"x{i}") for i in range(len(case.start))]
    system = list(zip(x, built(equations(case), hy, x, hy.par), strict=True))
    start, made = np.repeat(case.start[:, None], batch, axis=1), {}

    def solve(grid: np.ndarray, tolerance: float) -> np.ndarray:
        if tolerance not in made:  # the order, and so the code, depends on the tolerance
            made[tolerance] = hy.taylor_adaptive_batch(system, start, tol=tolerance, fast_math=True)
        integrator, out = made[tolerance], np.empty((len(grid), len(x)))
        for first in range(0, len(grid), batch):
            integrator.set_time(0.0)
            integrator.state[:], integrator.pars[:] = start, grid[first : first + batch].T
            integrator.propagate_until(float(case.t_end))
            out[first : first + batch] = integrator.state.T
        return out

    return solve


def diffrax(case: Case, method: str) -> Solve:
    import diffrax as dfx
    import jax

    jax.config.update("jax_enable_x64", True)
    term = dfx.ODETerm(lambda t, x, q: tuple(built(equations(case), jax.numpy, x, q)))

    def one(q: jax.Array, tolerance: float) -> jax.Array:
        control = dfx.PIDController(rtol=tolerance, atol=ABSOLUTE * tolerance)
        options = {
            "stepsize_controller": control,
            "max_steps": MOST_STEPS,
            "throw": False,
            "adjoint": dfx.ForwardMode(),
        }
        solution = dfx.diffeqsolve(term, getattr(dfx, method)(), 0, case.t_end, None, tuple(case.start), q, **options)
        return jax.numpy.concatenate(solution.ys)

    many = jax.jit(jax.vmap(one, in_axes=(0, None)))
    return lambda grid, tolerance: np.asarray(many(grid, tolerance))


def cyrk(case: Case, method: str) -> Solve:
    from CyRK import nb_diffeq_addr, nbsolve2_ivp

    ending = "values = {values}\n    for i in range(len(values)): rates[i] = values[i]"
    address, span, end = (
        nb_diffeq_addr(function(equations(case), "rates, t, x, q", ending)),
        (0.0, float(case.t_end)),
        np.array([float(case.t_end)]),
    )
    start = case.start

    @numba.njit
    def solve(grid: np.ndarray, tolerance: float) -> np.ndarray:
        out = np.empty((len(grid), len(start)))
        for point in range(len(grid)):
            result = nbsolve2_ivp(
                address,
                span,
                start.copy(),
                method=method,
                t_eval=end.copy(),
                args=grid[point],
                rtol=tolerance,
                atol=ABSOLUTE * tolerance,
            )
            out[point] = np.nan
            if result.success:
                out[point] = result.y[:, -1]
            result.free()
        return out

    return solve


def scipy(case: Case) -> Solve:
    """LSODA through `odeint`, SciPy's fastest driver, with the equations and the Jacobian compiled by numba."""
    n = len(case.start)
    rhs = numba.njit(function(equations(case), "x, t, q", "return {values}"))
    flat = numba.njit(function(slopes(case), "x, t, q", "return {values}"))
    jacobian = numba.njit(lambda x, t, q: np.array(flat(x, t, q)).reshape(n, n))

    def solve(grid: np.ndarray, tolerance: float) -> np.ndarray:
        options = {"Dfun": jacobian, "rtol": tolerance, "atol": ABSOLUTE * tolerance, "mxstep": 10**6}
        return np.array([odeint(rhs, case.start, [0, case.t_end], (q,), **options)[-1] for q in grid])

    return solve


@dataclass(frozen=True)
class Solver:
    family: str
    variant: str
    make: Callable[[Case], Solve]
    stride: int = 1  # a slow solver takes every so many points
    stiff: bool | None = None  # the only kind of case that it is given


SOLVERS = (
    Solver("sweep", "auto", engine),
    *(Solver("heyoka", f"batch of {size}", partial(heyoka, batch=size), 8, False) for size in (8, 16, 32)),
    Solver("heyoka", "batch of 16", partial(heyoka, batch=16), 128, True),
    *(Solver("diffrax", method, partial(diffrax, method=method), 64, False) for method in ("Tsit5", "Dopri8")),
    Solver("diffrax", "Kvaerno5", partial(diffrax, method="Kvaerno5"), 64, True),
    *(Solver("CyRK", method, partial(cyrk, method=method), 128, False) for method in ("Tsit5", "DOP853", "Vern7")),
    *(Solver("CyRK", method, partial(cyrk, method=method), 128, True) for method in ("LSODA", "RADAU")),
    Solver("SciPy", "odeint", scipy, 512),
    Solver("scalar numba", "Dormand-Prince 5", scalar.dopri5, 128),
)
