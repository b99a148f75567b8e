"""From the ranking kernel's rows to arrays over the points, in the types and the order that a file stores."""

from typing import Any

import numpy as np

from sweep_kernels.equilibria import choice
from sweep_kernels.lanes.jit import jit
from sweep_kernels.lanes.memory import as_bank, peek
from sweep_kernels.symbolic.expression import ONE
from sweep_kernels.symbolic.routine import Routine

BLOCK = 128  # links that stay in the second cache while each lane's stretch of them is written out


def build(n: int) -> tuple[Any, dict[str, Any]]:
    return unpack, {"n": n, "one": Routine("", (ONE,))}


@jit
def unpack(
    model: Any,
    best: Any,
    point: Any,
    x: Any,
    growth: Any,
    frequency: Any,
    regime: Any,
    score: Any,
    n_stable: Any,
    n_oscillatory: Any,
) -> None:
    """`point` is (link, lane). The places after the last point only fill the lanes up."""
    links = len(point)
    for first in range(0, links, BLOCK):
        for lane in range(model.width):
            for link in range(first, min(first + BLOCK, links, len(x) - lane * links)):
                # An unsigned index needs no test for counting from the end, which took a third of the time.
                at = np.uint64(point[np.uint64(link), np.uint64(lane)])
                rows = as_bank(best, model.one()) + link * (choice.VARIABLES + model.n)
                growth[at] = peek(rows, choice.GROWTH, lane)
                frequency[at] = peek(rows, choice.FREQUENCY, lane)
                regime[at] = int(peek(rows, choice.REGIME, lane))
                score[at] = int(peek(rows, choice.SCORE, lane))
                n_stable[at] = int(peek(rows, choice.STABLE_COUNT, lane))
                n_oscillatory[at] = min(int(peek(rows, choice.OSCILLATORY_COUNT, lane)), 255)
                for variable in range(model.n):
                    x[at, variable] = peek(rows, choice.VARIABLES + variable, lane)
