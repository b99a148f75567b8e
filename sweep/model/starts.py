"""Initial values that follow the parameters, as in `S(0)=N-1`.

Where the formula has one value in a run, the state's place in p gets that value. Where it varies, the place gets
`Outline.follow_mark`, at which `System.start` works the formula out point by point.
"""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from sweep.errors import InputError
from sweep.model.model import Model
from sweep.model.ode.printing import model_text
from sweep.model.ode.reader import read_model
from sweep.model.outline import starts_in_order
from sweep_kernels.symbolic.expression import evaluate, nodes


def settle_starts(model: Model, inputs: np.ndarray, given: Collection[int], varied: Collection[int]) -> None:
    """Fill in such initial values, in place. `given` and `varied` are the places in p that the user named."""
    first, moving = len(model.parameters), set(varied)
    for i in starts_in_order(model.starts):
        place, formula = first + i, model.starts[i]
        if place in varied or place in given:
            continue
        used = {each.value[1] + first * (each.value[0] == "x") for each in nodes([formula]) if each.op == "var"}
        if used & moving:
            inputs[place] = model.follow_mark(i)
            moving.add(place)
            continue
        inputs[place] = evaluate([formula], x=inputs[first:], p=inputs)[0]
        if not np.isfinite(inputs[place]):
            raise InputError(f"With these values, the initial value of {model.states[i]} comes out as {inputs[place]}.")


def with_plain_starts(model: Model) -> Model:
    """The same model with no formulas for initial values, for symbolic work at inputs that are already settled."""
    return read_model(model_text(replace(model, starts={})), model.name) if model.starts else model
