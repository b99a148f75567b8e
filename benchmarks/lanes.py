"""What the lanes gain: over scalar loops of the same methods, and against the core's peak rate."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from benchmarks import peers, scalar
from benchmarks.cases import CASES
from benchmarks.timing import in_turns, one_core, row
from sweep_kernels.lanes.jit import jit
from sweep_kernels.lanes.kernel import Kernel
from sweep_kernels.lanes.machine import register_width
from sweep_kernels.lanes.memory import as_bank
from sweep_kernels.symbolic.expression import ZERO, apply, variable, variables
from sweep_kernels.symbolic.routine import Routine

RHINO, LORENZ = (replace(case, side=64) for case in CASES[:2])
# The fewest instructions for one step: 6 for each of 4 derivatives, 3 for each of 3 stages, and 4 × 3 for the sum.
LORENZ_INSTRUCTIONS = 45
REPEATS = 10_000_000


@jit
def _spin(model: Any, array: Any, repeats: int) -> None:
    bank = as_bank(array, model.zero())
    x, c = model.read(bank), bank[0]
    for _ in range(repeats):
        x = model.work(x, c)
    bank[0] = x


def independent_chains(fused: int, added: int) -> tuple[Any, dict[str, Any]]:
    x, c = variables("x", fused + added), variable("c")
    work = tuple(apply("muladd", c, c, each) for each in x[:fused]) + tuple(each + c for each in x[fused:])
    return _spin, {"zero": Routine("", (ZERO,)), "read": Routine("x", (x,)), "work": Routine("x c", (work,))}


def _against_peak(rounds: int) -> list[dict[str, Any]]:
    width, case, step = register_width(), replace(LORENZ, t_end=100), 0.001
    chains = {"multiply-adds": (12, 0), "multiply-adds and additions mixed": (12, 12) if width == 8 else (8, 6)}
    contenders = {"RK4": partial(peers.engine(case, "rk4"), case.grid, step)}
    for name, (fused, added) in chains.items():
        kernel = Kernel("benchmarks.lanes:independent_chains", width, fused=fused, added=added)
        contenders[name] = lambda kernel=kernel, count=fused + added: kernel(np.full((count, width), 1e-3), REPEATS)
    times = in_turns(contenders, rounds)
    rate = LORENZ_INSTRUCTIONS * len(case.grid) / width * case.t_end / step / times["RK4"]
    return [
        row(
            f"RK4 on Lorenz, against the peak rate of {name}",
            100 * rate * times[name] / REPEATS / sum(mix),
            "%",
            "≥ 60",
        )
        for name, mix in chains.items()
    ]


def run(quick: bool) -> list[dict[str, Any]]:
    rounds, rows = 3 if quick else 7, []
    with one_core():
        for method, loop, accuracy, target in (
            ("rk4", scalar.rk4, 0.005, "≥ 6"),
            ("dopri5", scalar.dopri5, 1e-8, "≥ 4"),
        ):
            some = RHINO.grid[::17]
            lanes, plain = (
                partial(peers.engine(RHINO, method), RHINO.grid, accuracy),
                partial(loop(RHINO), some, accuracy),
            )
            np.testing.assert_allclose(lanes()[::17], plain(), rtol=1e-4)
            times = in_turns({"lanes": lanes, "plain": plain}, rounds)
            gain = times["plain"] / len(some) / (times["lanes"] / len(RHINO.grid))
            rows.append(row(f"rhino-tiger by {method}: a scalar numba loop", gain, "× sweep's time", target))
        return rows + _against_peak(rounds)
