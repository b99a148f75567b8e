"""Rodas5P (Steinebach 2023): a stiffly accurate Rosenbrock method of order 5, with the exact Jacobian.

Stage i solves (I / (γ h) - J) u_i = f(t + c_i h, x + Σ a_ij u_j) + Σ C_ij u_j / h + h d_i ∂f/∂t.
The last u is both the final correction and the error estimate.
"""

from functools import partial
from typing import Any

import numpy as np

from sweep_kernels.integration import control, tolerance
from sweep_kernels.integration.bumps import with_bumps
from sweep_kernels.integration.dense import hermite_form
from sweep_kernels.integration.problem import LOGARITHM, TANGENT, Problem
from sweep_kernels.integration.stepper import Request, Stepper
from sweep_kernels.lanes.arithmetic import muladd
from sweep_kernels.lanes.jit import jit
from sweep_kernels.lanes.memory import load
from sweep_kernels.linear.elimination import factor, solve
from sweep_kernels.symbolic.derivatives import directional, jacobian
from sweep_kernels.symbolic.expression import ONE, TIME, ZERO, Expr, substitute, variable, variables, where
from sweep_kernels.symbolic.logic import dot, finite
from sweep_kernels.symbolic.routine import Flag, Routine, Scratch

STAGES, ERROR_ORDER, DENSE_TERMS = 8, 5, 4
GAMMA = 0.21193756319429014


def _square(*rows: list[float]) -> np.ndarray:
    return np.array([row + [0.0] * (STAGES - len(row)) for row in rows])


# fmt: off
_SIXTH = [-7.502846399306121, 2.561846144803919, -11.627539656261098, -0.18268767659942256, 0.030198172008377946]
A = _square(
    [],
    [3.0],
    [2.849394379747939, 0.45842242204463923],
    [-6.954028509809101, 2.489845061869568, -10.358996098473584],
    [2.8029986275628964, 0.5072464736228206, -0.3988312541770524, -0.04721187230404641],
    _SIXTH, [*_SIXTH, 1.0], [*_SIXTH, 1.0, 1.0],
)
C = _square(
    [],
    [-14.155112264123755],
    [-17.97296035885952, -2.859693295451294],
    [147.12150275711716, -1.41221402718213, 71.68940251302358],
    [165.43517024871676, -0.4592823456491126, 42.90938336958603, -5.961986721573306],
    [24.854864614690072, -3.0009227002832186, 47.4931110020768, 5.5814197821558125, -0.6610691825249471],
    [30.91273214028599, -3.1208243349937974, 77.79954646070892, 34.28646028294783, -19.097331116725623,
     -28.087943162872662],
    [37.80277123390563, -3.2571969029072276, 112.26918849496327, 66.9347231244047, -40.06618937091002,
     -54.66780262877968, -9.48861652309627],
)
NODES, D = _square(
    [0.0, 0.6358126895828704, 0.4095798393397535, 0.9769306725060716, 0.4288403609558664, 1.0, 1.0, 1.0],
    [GAMMA, -0.42387512638858027, -0.3384627126235924, 1.8046452872882734, 2.325825639765069],
)
H = _square(
    [25.948786856663858, -2.5579724845846235, 10.433815404888879, -2.3679251022685204, 0.524948541321073,
     1.1241088310450404, 0.4272876194431874, -0.17202221070155493],
    [-9.91568850695171, -0.9689944594115154, 3.0438037242978453, -24.495224566215796, 20.176138334709044,
     15.98066361424651, -6.789040303419874, -6.710236069923372],
    [11.419903575922262, 2.8879645146136994, 72.92137995996029, 80.12511834622643, -52.072871366152654,
     -59.78993625266729, -0.15582684282751913, 4.883087185713722],
)
# fmt: on


def _usable(slope: Expr) -> Expr:
    """An infinite slope, such as that of a square root at zero, is left out. The error estimate still decides."""
    return slope if slope.op == "const" else where(finite(slope), slope, 0)


def stepper(problem: Problem, request: Request) -> Stepper:
    n, x, h = problem.n, problem.x, variable("h")
    # Rows are scaled by the sizes of the variables, so that pivoting keeps the small ones accurate.
    scales = tuple(
        ONE if kind in (LOGARITHM, TANGENT) else 1 / (abs(value) + abs(h * rate) + tolerance.SMALLEST)
        for kind, value, rate in zip(problem.kinds, x, variables("k", n), strict=True)
    )
    matrix = tuple(
        ((1 / h) * (1 / GAMMA) * (i == j) - _usable(slope)) * scales[i]
        for i, row in enumerate(jacobian(problem.rhs, x))
        for j, slope in enumerate(row)
    )
    drift = tuple(h * _usable(slope) for slope in directional(problem.rhs, {TIME: ONE}))
    u = [variables("u", STAGES * n)[i::n] for i in range(n)]
    y = tuple(stage + column[-1] for stage, column in zip(variables("stage", n), u, strict=True))
    weights = [H[0].tolist(), (H[1] + H[2]).tolist(), (-H[2]).tolist()]
    terms = (*(b - a for a, b in zip(x, y, strict=True)), *(dot(w, column) for w in weights for column in u))
    middle = substitute(
        hermite_form(x, DENSE_TERMS, 0.5), dict(zip(variables("dense", len(terms)), terms, strict=True))
    )
    excess = with_bumps(problem, tolerance.excess(problem, y, tuple(column[-1] for column in u)), h, middle, y)
    dense = terms if request.interpolated else (ZERO,)
    members = {
        **control.adaptive(problem, control.proportional_integral(ERROR_ORDER)),
        "step": _step,
        "matrix": Scratch(n * n),
        "corrections": Scratch(STAGES * n),
        "linearise": Routine("t h x k p", (scales, drift), (matrix,)),
        "finish": Routine("t h x stage u p", (y, excess, Flag(ZERO), dense)),
    }
    return Stepper(members, partial(hermite_form, x, DENSE_TERMS), DENSE_TERMS * n)


@jit
def _step(model: Any, t: Any, h: Any, x: Any, k: Any, p: Any) -> Any:
    a, swaps, u, n = model.matrix(), model.matrix(), model.corrections(), model.n
    scales, drift = model.linearise(t, h, x, k, p, a)
    factor(a, swaps, n)
    stage, reciprocal = x, 1 / h
    for i in range(STAGES):
        stage, right = x, D[i] * drift
        for j in range(i):
            stage = muladd(A[i, j], load(u + j * n, x), stage)
            right = muladd(C[i, j] * reciprocal, load(u + j * n, x), right)
        u[i * n] = (right + (model.rhs(t + NODES[i] * h, stage, p) if i else k)) * scales
        solve(a, swaps, u + i * n, n)
    y, excess, limited, dense = model.finish(t, h, x, stage, u, p)
    return h, y, model.rhs(t + h, y, p), excess, limited, dense
