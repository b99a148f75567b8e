"""Choosing the domain: the nonnegative orthant if the start lies in it and no solution can leave it."""

from collections.abc import Sequence

import numpy as np

from sweep.errors import InputError, near_miss
from sweep.model.model import Model
from sweep.model.values import Values
from sweep_kernels.symbolic.expression import ZERO, evaluate, substitute

DOMAINS = ("real", "nonnegative")
_SAMPLES = 4096  # on each face: a way out that takes up a 500th of it is missed one time in 3,600


def choose_domain(model: Model, values: Values, requested: str | None = None) -> str:
    """The domain asked for, or else the one that holds over all axes and ranges."""
    if requested is not None:
        if requested not in DOMAINS:
            raise InputError(f"Unknown domain '{requested}'.{near_miss(str(requested), DOMAINS)}")
        return requested
    inputs = sample_inputs(values)
    starts_inside = not (evaluate(model.system.start, p=inputs) < 0).any()
    stays_inside = find_exit(model, inputs) is None and not _jumps_out(model, inputs)
    return "nonnegative" if starts_inside and stays_inside else "real"


def find_exit(model: Model, inputs: Sequence[float | np.ndarray]) -> tuple[int, np.ndarray] | None:
    """A state i and a point of the orthant with x_i = 0 and x_i' < 0, if sampling finds one.

    The orthant is invariant exactly when there is no such point (Nagumo's condition).
    """
    system = model.system
    x, t, extremity = _sample_states(system.n)
    for i, (state, rate) in enumerate(zip(system.x, system.rhs, strict=True)):
        (on_face,) = substitute([rate], {state: ZERO})
        if on_face is not ZERO:
            leaving = np.flatnonzero(evaluate([on_face], x=x, p=inputs, t=[t])[0] < 0)
            if leaving.size:
                point = x[:, leaving[np.argmin(extremity[leaving])]].copy()
                point[i] = 0
                return i, point
    return None


def _jumps_out(model: Model, inputs: Sequence[float | np.ndarray]) -> bool:
    """Whether a reset could make a state negative, wherever in the orthant it were to act."""
    x, t, _ = _sample_states(model.system.n)
    return any((evaluate(reset.assignments, x=x, p=inputs, t=[t]) < 0).any() for reset in model.system.resets)


def _sample_states(n: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Points (state, sample) of the orthant, times, and by how many powers of ten each point can differ from 1."""
    random = np.random.default_rng(0)
    # Each sample has its own centre and spread of magnitudes, and its own share of absent states.
    centre, spread = random.uniform(-1, 1, (2, _SAMPLES)) * random.choice([1, 3, 9], (2, _SAMPLES))
    x = 10 ** (centre + spread * random.uniform(-1, 1, (n, _SAMPLES)))
    x[random.random((n, _SAMPLES)) < random.choice([0, 0.3, 0.9], _SAMPLES)] = 0
    return x, 10 ** random.uniform(-3, 4, _SAMPLES), abs(centre) + abs(spread)


def sample_inputs(values: Values) -> list[float | np.ndarray]:
    """Each input as a number or as samples, of which half lie at the ends of its axis or range."""
    random = np.random.default_rng(1)
    inputs: list[float | np.ndarray] = list(values.inputs)
    spans = [(axis.index, axis.values) for axis in values.axes]
    spans += [(each.index, np.linspace(each.low, each.high, _SAMPLES)) for each in values.ranges]
    for index, span in spans:
        ends = random.choice([span.min(), span.max()], _SAMPLES)
        inputs[index] = np.where(random.random(_SAMPLES) < 0.5, ends, random.choice(span, _SAMPLES))
    return inputs
