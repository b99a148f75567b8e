"""Which states a portrait is drawn in, where conservation laws leave a choice."""

from collections.abc import Iterable

import numpy as np

from sweep.errors import InputError, near_miss
from sweep.model.counters import counters, steady_system
from sweep.model.model import Model
from sweep.model.spelling import spellings
from sweep_kernels.symbolic.derivatives import jacobian
from sweep_kernels.symbolic.expression import ZERO, evaluate, substitute, total
from sweep_kernels.symbolic.system import System


def _slopes(model: Model, inputs: np.ndarray) -> np.ndarray:
    """(state, variable): the laws are linear, so each state is a constant plus these multiples of the variables."""
    system = steady_system(model)
    return evaluate([each for row in jacobian(system.states, system.x) for each in row], p=inputs).reshape(-1, system.n)


def choose_variables(model: Model, inputs: np.ndarray, wanted: Iterable[str] = ()) -> tuple[str, ...]:
    """As many independent states as there are: those `wanted`, and then the first, such as S and I of S, I and R."""
    if not model.laws and not counters(model):
        return model.states
    slopes, chosen, wanted = _slopes(model, inputs), list[int](), list(wanted)
    for name in dict.fromkeys([*wanted, *model.states]):
        place = model.states.index(name)
        if np.linalg.matrix_rank(slopes[[*chosen, place]]) > len(chosen):
            chosen.append(place)
        elif name in wanted and place in counters(model):
            raise InputError(f"Nothing depends on {name}, so it is a counter and no part of a portrait. Leave it out.")
        elif name in wanted:
            raise InputError(
                f"A conservation law determines {name} from the other states given. Leave one of them out."
            )
    return tuple(model.states[place] for place in sorted(chosen))


def system_in(model: Model, inputs: np.ndarray, names: tuple[str, ...]) -> System:
    """The equations with these states as their variables."""
    if not model.laws and not counters(model):
        return model.system
    reduced, places = steady_system(model), [model.states.index(name) for name in names]
    offsets = substitute([reduced.states[place] for place in places], dict.fromkeys(reduced.x, ZERO))
    shifted = [variable - offset for variable, offset in zip(reduced.x, offsets, strict=True)]
    inverse = np.linalg.inv(_slopes(model, inputs)[places]).tolist()
    old = [total(weight * each for weight, each in zip(row, shifted, strict=True)) for row in inverse]
    states = list(substitute(reduced.states, dict(zip(reduced.x, old, strict=True))))
    for place, variable in zip(places, reduced.x, strict=True):
        states[place] = variable
    rhs = substitute([model.system.rhs[place] for place in places], dict(zip(model.system.x, states, strict=True)))
    return System(rhs, reduced.inputs, tuple(model.system.start[place] for place in places), tuple(states))


def read_axes(model: Model, text: str) -> tuple[str, ...]:
    """The states on a picture's axes, from such as "x,y"."""
    words = [word.strip() for word in text.split(",")]
    for word in (word for word in words if len(spellings(word, model.states)) != 1):
        raise InputError(f"{model.name} has no state '{word}' to draw.{near_miss(word, model.states)}")
    names = tuple(spellings(word, model.states)[0] for word in words)
    if counted := [name for name in names if model.states.index(name) in counters(model)]:
        raise InputError(f"Nothing depends on {counted[0]}, so it is a counter and no part of a portrait.")
    if len(set(names)) != len(names) or len(names) not in ((1,) if steady_system(model).n == 1 else (2, 3)):
        example = ",".join(model.states[: min(2, steady_system(model).n)])
        raise InputError(f"Cannot draw '{text}'. Name different states, as in '{example}'.")
    return names
