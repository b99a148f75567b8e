"""Observables as users give them, turned into the texts `name = formula` that files and workers take."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

from sweep.errors import InputError
from sweep.model.limits import MAX_CHARACTERS
from sweep.model.model import Model
from sweep.model.ode.printing import whole_text
from sweep.model.python.define import parameter_shapes
from sweep.model.python.functions import UserFunction, check_graphs

Formula = str | Callable[..., Any]
Observe = Formula | Iterable[Formula] | Mapping[str, Formula] | None


def observable_texts(model: Model, observe: Observe) -> tuple[str, ...]:
    """`observe` is a text, a function f(t, y, *parameters), a list of those, or a mapping from names to them."""
    if isinstance(observe, Mapping):
        return tuple(f"{name} = {_formula(model, each)}" for name, each in observe.items())
    given = observe if isinstance(observe, Iterable) and not isinstance(observe, str) else [observe]
    return tuple(each if isinstance(each, str) else _named(model, each) for each in given if each is not None)


def _named(model: Model, function: Any) -> str:
    name = getattr(function, "__name__", "")
    if callable(function) and not name.isidentifier():
        raise InputError('An observable needs a name. Give a mapping, as in observe={"total": lambda t, y: y.sum()}.')
    return f"{name} = {_formula(model, function)}"


def _formula(model: Model, given: Any) -> str:
    if isinstance(given, str):
        return given
    if not callable(given):
        raise InputError(f'An observable is a text such as "total = x + y" or a function, not {type(given).__name__}.')
    function = UserFunction(given, parameter_shapes(model), len(model.states))
    graphs = function.trace()
    if len(graphs) != 1:
        raise InputError(f"An observable has one value, but {function.name} returns {len(graphs)}.")
    text = whole_text(model, graphs[0], MAX_CHARACTERS)
    if text is None:
        raise InputError(f"Written as one formula, {function.name} passes {MAX_CHARACTERS:,} characters.")
    check_graphs([model.expression(text)], [function.name], function.values, model.defaults, len(model.states))
    return text
