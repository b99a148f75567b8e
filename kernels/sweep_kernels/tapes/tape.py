"""Expressions as a list of instructions for the compiled interpreter.

One diagram needs a dozen functions of a model: third derivatives, defining systems, changes of coordinates. Compiling
each would take far longer than the diagram does. An instruction acts on a whole batch, which hides the dispatch.
"""

import math
from collections.abc import Sequence

import numpy as np

from sweep_kernels.lanes.kernel import Kernel
from sweep_kernels.symbolic.columns import column
from sweep_kernels.symbolic.expression import Expr, nodes
from sweep_kernels.symbolic.operations import CODES

_EVALUATE = Kernel("sweep_kernels.tapes.interpreter:build", 1)


class Tape:
    """`roots` as a function of `inputs`, for batches of up to `width`. Not for use by two threads at once.

    `code` has rows (operation, result, argument, argument, argument), all but the first being rows of `registers`.
    The inputs are the first registers, and `outputs` lists those that hold the roots.
    The data of each `lookup` fill further rows. Its instruction holds their first row, the index, and the last place.
    """

    def __init__(self, roots: Sequence[Expr], inputs: Sequence[Expr], width: int = 64) -> None:
        order = nodes(roots)
        constants = [each for each in order if each.op == "const"]
        steps = [each for each in order if each.args]
        place = {each: index for index, each in enumerate([*inputs, *constants])}
        last_use = {arg: step for step in steps for arg in step.args}
        kept, size = {*roots, *place}, len(place)
        code: list[list[int]] = []
        free: list[int] = []
        for step in steps:
            place[step], size = (free.pop(), size) if free else (size, size + 1)
            code.append([CODES[step.op], place[step], *(place[arg] for arg in step.args), 0, 0][:5])
            free.extend(place[arg] for arg in dict.fromkeys(step.args) if last_use[arg] is step and arg not in kept)
        data_rows: dict[float, int] = {}
        for step, instruction in zip(steps, code, strict=True):
            if step.op == "lookup":
                key = step.args[0].value
                if key not in data_rows:
                    data_rows[key], size = size, size + math.ceil(len(column(key)) / width)
                instruction[2], instruction[4] = data_rows[key], len(column(key)) - 1
        self.code = np.array(code, dtype=np.int64).reshape(-1, 5)
        self.outputs = np.array([place[root] for root in roots], dtype=np.int64)
        self.registers = np.zeros((size, width))
        self.registers[len(inputs) : len(inputs) + len(constants)] = np.array([c.value for c in constants])[:, None]
        for key, row in data_rows.items():
            self.registers[row:].flat[: len(column(key))] = column(key)

    @property
    def arrays(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        return self.code, self.registers, self.outputs

    def __call__(self, values: np.ndarray) -> np.ndarray:
        """The roots along the last axis, for inputs along the last axis."""
        flat = np.ascontiguousarray(values, dtype=float).reshape(-1, values.shape[-1])
        result = np.empty((len(flat), len(self.outputs)))
        _EVALUATE(*self.arrays, flat, result)
        return result.reshape(*values.shape[:-1], len(self.outputs))
