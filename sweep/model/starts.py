"""Initial values that follow the parameters, as in `S(0)=N-1`.

`System.start` follows the formula wherever the state's own place in p holds its default. So that place is left alone
when the formula must be worked out point by point, and otherwise is given the formula's value, for all to read.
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
        if place in varied:
            continue
        used = {each.value[1] + first * (each.value[0] == "x") for each in nodes([formula]) if each.op == "var"}
        value = float(evaluate([formula], x=inputs[first:], p=inputs)[0])
        if place in given:
            if inputs[place] == model.defaults[place] and (used & moving or value != inputs[place]):
                inputs[place] = _beside(inputs[place])
        elif used & moving:
            moving.add(place)
        elif np.isfinite(value):
            inputs[place] = value
        else:
            raise InputError(f"With these values, the initial value of {model.states[i]} comes out as {value}.")


def with_plain_starts(model: Model) -> Model:
    """The same model with no formulas for initial values, for symbolic work at inputs that are already settled."""
    return read_model(model_text(replace(model, starts={})), model.name) if model.starts else model


def _beside(value: float) -> float:
    """The next number, which stands for a start that is given and yet equals the default."""
    return float(np.nextafter(value, np.inf))
