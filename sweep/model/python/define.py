"""`sweep.define`: a model from a Python function or from SymPy expressions."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from sweep.errors import InputError
from sweep.model.limits import MAX_PARAMETERS, MAX_STATES
from sweep.model.model import Model
from sweep.model.ode.printing import model_text
from sweep.model.ode.reader import read_model
from sweep.model.outline import Outline
from sweep.model.python.functions import Shapes, UserFunction, check_graphs
from sweep.model.spelling import plain
from sweep_kernels.symbolic.expression import TIME, variables

_ARRAYS = "Arrays of parameters: "  # a line of the description, from which observables learn their arguments' shapes


def define(
    rhs: Callable[..., Any] | Mapping[Any, Any],
    states: Mapping[Any, float],
    parameters: Mapping[Any, Any] | None = None,
    *,
    name: str | None = None,
    t_end: float | None = None,
) -> Model:
    """The model of a function `rhs(t, y, *parameters)`, or of a mapping from states to SymPy expressions.

    `states` gives the initial values, in the order of y, and `parameters` the default values. A parameter may be an
    array, whose entries are then named A_0_1 and so on. `t_end` is the default end time.
    The function is traced once and checked against its trace. `str` of the result is its `.ode` text.
    """
    start = _named_values(states, "states")
    values = _named_values({} if parameters is None else parameters, "parameters")
    shapes = {key: value.shape for key, value in values.items()}
    outline = _outline(start, values, t_end)
    if isinstance(rhs, Mapping):
        equations, reference = _from_expressions(rhs, outline)
    elif callable(rhs):
        function = UserFunction(rhs, shapes, len(start))
        equations, reference = function.trace(), function.values
        if len(equations) != len(start):
            raise InputError(f"{function.name} returns {len(equations)} rates, but there are {len(start)} states.")
        name = name or (function.name if function.name.isidentifier() else None)
    else:
        raise InputError(f"rhs is a function f(t, y, ...) or a mapping of SymPy expressions, not {type(rhs).__name__}.")
    arrays = ", ".join(f"{key} {'x'.join(map(str, shape))}" for key, shape in shapes.items() if shape)
    text = model_text(replace(outline, equations=equations, description=arrays and _ARRAYS + arrays))
    model = read_model(text, str(name or "model"))
    check_graphs(model.system.rhs, [f"{state}'" for state in model.states], reference, model.defaults, len(start))
    return model


def parameter_shapes(model: Model) -> Shapes:
    """The parameters as the function that defined the model took them: the entries of an array as one."""
    line = next((row for row in model.description.split("\n") if row.startswith(_ARRAYS)), "")
    arrays = {key: tuple(map(int, size.split("x"))) for key, size in re.findall(r"(\w+) (\d+(?:x\d+)*)\b", line)}
    owner = {entry: key for key, shape in arrays.items() for entry in _entry_names(key, shape)}
    shapes = {owner.get(each, each): arrays[owner[each]] if each in owner else () for each in model.parameters}
    unchanged = [entry for key, shape in shapes.items() for entry in _entry_names(key, shape)] == [*model.parameters]
    return shapes if unchanged else dict.fromkeys(model.parameters, ())


def _entry_names(name: str, shape: tuple[int, ...]) -> list[str]:
    if math.prod(shape) > MAX_PARAMETERS:
        raise InputError(f"A model can have at most {MAX_PARAMETERS:,} parameters, and {name} alone has more.")
    return ["_".join([name, *map(str, index)]) for index in np.ndindex(shape)]


def _named_values(given: Any, what: str) -> dict[str, np.ndarray]:
    if not isinstance(given, Mapping):
        raise InputError(f'{what} maps names to values, as in {{"x": 1}}. It cannot be {type(given).__name__}.')
    found = {}
    for key, value in given.items():
        name = key if isinstance(key, str) else str(getattr(key, "name", key))
        if not re.fullmatch(r"[^\W\d]\w*", plain(name)) or name == "t":
            reason = "it is the time" if name == "t" else "use letters, digits and _, and start with a letter"
            raise InputError(f"{name!r} cannot name one of the {what}: {reason}.")
        try:
            found[name] = np.array(math.nan if np.iscomplexobj(value) else value, dtype=float)
        except (TypeError, ValueError):
            found[name] = np.array(math.nan)
        if not (found[name].size and np.isfinite(found[name]).all()):
            raise InputError(f"The value of {name} must be a finite number or an array of them, not {value!r:.60}.")
    return found


def _outline(start: dict[str, np.ndarray], values: dict[str, np.ndarray], t_end: float | None) -> Outline:
    """All but the equations."""
    if not 0 < len(start) <= MAX_STATES:
        raise InputError(f"A model has from 1 to {MAX_STATES} states, not {len(start)}.")
    for key, value in start.items():
        if value.ndim:
            raise InputError(
                f'Each state has one initial value. For several, write {{f"{key}{{i}}": ... for i in ...}}.'
            )
    if t_end is not None and not (isinstance(t_end, int | float | np.number) and 0 < t_end < math.inf):
        raise InputError(f"t_end must be a positive number, not {t_end!r}.")
    parameters = tuple(entry for key, value in values.items() for entry in _entry_names(key, value.shape))
    names = [plain(each) for each in (*parameters, *start)]
    if len(set(names)) < len(names):
        raise InputError(f"The name '{next(each for each in names if names.count(each) > 1)}' is given twice.")
    defaults = tuple(float(each) for value in (*values.values(), *start.values()) for each in value.flat)
    return Outline(states=tuple(start), parameters=parameters, defaults=defaults, equations=(), t_end=t_end)


def _from_expressions(rhs: Mapping[Any, Any], outline: Outline) -> tuple[Any, Any]:
    from sweep.model.python.from_sympy import graph_from_sympy, name_of, values_in_sympy  # SymPy is slow to load

    rates = {name_of(key): value for key, value in rhs.items()}
    for state in rates.keys() ^ set(outline.states):
        missing = "an initial value in states" if state in rates else "a rate in rhs"
        raise InputError(f"The state '{state}' needs {missing}.")
    expressions, order = [rates[state] for state in outline.states], ["t", *outline.parameters, *outline.states]
    graphs = [TIME, *variables("p", len(outline.parameters)), *variables("x", len(outline.states))]
    names = dict(zip(order, graphs, strict=True))

    def reference(t: float, x: np.ndarray, p: np.ndarray) -> np.ndarray:
        return values_in_sympy(expressions, dict(zip(order, [t, *p, *x], strict=True)))

    return tuple(graph_from_sympy(each, names) for each in expressions), reference
