"""A copy of a user's function in which `np`, `math`, `min` and `max` accept traced numbers.

NumPy's ufuncs call back into a traced number, but `np.zeros(3)` makes an array that cannot hold one, and `math.exp`
asks for a float. The copy finds stand-ins under those names. Neither the function nor any module is changed.
"""

import builtins
import copy
import hashlib
import math
import sys
from collections.abc import Callable
from functools import partial, reduce
from types import CellType, CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from sweep.model.python.tracing import (
    FUNCTIONS,
    TracedArray,
    Untraceable,
    as_objects,
    elementwise,
    graph_of,
    is_traced,
    recording,
    traced,
)
from sweep.model.tables import Table
from sweep_kernels.symbolic.expression import ZERO

_MAKERS = ("zeros", "ones", "empty", "full", "eye", "identity", "diag", "copy", "array", "asarray")
_LIBRARIES = ("numpy", "scipy", "sympy", "pandas", "numba", *sys.stdlib_module_names)  # whose code is left as it is


def _solve(matrix: Any, right: Any) -> Any:
    """Gauss-Jordan elimination down the diagonal, which is sound for a mass matrix."""
    if not is_traced(matrix):
        return np.linalg.inv(np.asarray(matrix, dtype=float)) @ recording(as_objects(right))
    rows = list(np.column_stack([as_objects(matrix), as_objects(right)]))
    for k in range(len(rows)):
        pivot = next((i for i in range(k, len(rows)) if graph_of(rows[i][k]) is not ZERO), k)
        rows[k], rows[pivot] = rows[pivot], rows[k]
        rows[k] = rows[k] / rows[k][k]
        rows = [row if i == k else row - row[k] * rows[k] for i, row in enumerate(rows)]
    return recording(np.array(rows)[:, len(rows) :].reshape(np.shape(right)))


def _select(conditions: Any, choices: Any, default: Any = 0) -> Any:
    for condition, choice in zip(conditions[::-1], choices[::-1], strict=True):
        default = elementwise("where", condition, choice, default)
    return default


def _piecewise(x: Any, conditions: Any, pieces: Any) -> Any:
    conditions = conditions if isinstance(conditions, list | tuple) else [conditions]
    values = [each(x) if callable(each) else each for each in pieces]
    return _select(conditions[::-1], values[: len(conditions)][::-1], *values[len(conditions) :])  # the last one wins


def _clip(a: Any, a_min: Any = None, a_max: Any = None, *, min: Any = None, max: Any = None) -> Any:
    low = next(each for each in (a_min, min, -math.inf) if each is not None)
    high = next(each for each in (a_max, max, math.inf) if each is not None)
    return elementwise("clip", a, low, high)


def _interpolate(x: Any, xp: Any, fp: Any, *, period: float | None = None, extended: bool = False) -> Any:
    if is_traced([xp, fp, period]):
        raise Untraceable("It interpolates in data that depend on parameters. Scale the result instead.")
    knots, values = np.array(xp, dtype=float), np.array(fp, dtype=float)
    if period:
        knots, first = np.unique(knots % period, return_index=True)
        knots, values = np.r_[knots[-1] - period, knots, knots[0] + period], values[np.r_[first[-1], first, first[0]]]
        x = x % period
    name = "table_" + hashlib.sha256(knots.tobytes() + values.tobytes() + bytes(extended)).hexdigest()[:8]
    table = Table(name, knots, values, extended=extended)
    return recording(np.frompyfunc(lambda each: traced(table.at(graph_of(each))), 1, 1)(as_objects(x)))


def _norm(x: Any, axis: int | None = None) -> Any:
    return elementwise("sqrt", elementwise("square", x).sum(axis=axis))


def _extreme(name: str, *values: Any) -> Any:
    return reduce(partial(elementwise, name), values[0] if len(values) == 1 else values)


# What is done instead when an argument is traced.
_REPLACED: dict[Any, Callable[..., Any]] = {
    np.where: partial(elementwise, "where"),
    np.select: _select,
    np.interp: _interpolate,
    np.clip: _clip,
    np.piecewise: _piecewise,
    np.round: lambda a, decimals=0: elementwise("rint", a * 10.0**decimals) / 10.0**decimals,
    np.mean: lambda a, axis=None: as_objects(a).view(TracedArray).mean(axis),
    np.linalg.norm: _norm,
    np.linalg.solve: _solve,
    np.linalg.inv: lambda a: _solve(a, np.eye(len(a))),
    builtins.min: partial(_extreme, "minimum"),
    builtins.max: partial(_extreme, "maximum"),
    math.fsum: sum,
    math.log: lambda a, base=math.e: elementwise("log", a) / elementwise("log", base),
}


def _numbers_only(value: Any) -> Any:
    return np.asarray(value).astype(float) if isinstance(value, TracedArray) else value


def _standing_in(function: Callable[..., Any], makes_array: bool = False) -> Callable[..., Any]:
    def call(*args: Any, **options: Any) -> Any:
        args = tuple(list(each) if hasattr(each, "__next__") else each for each in args)  # max(x for x in y)
        if not is_traced([*args, *options.values()]):
            result = function(*(args if makes_array else map(_numbers_only, args)), **options)
            if makes_array and result.dtype == float:
                result = (np.zeros_like(result) if "empty" in function.__name__ else result).astype(object)
            return recording(result)
        if function in _REPLACED:
            return _REPLACED[function](*args, **options)
        if getattr(function, "__module__", "") == "math":
            return elementwise(function.__name__, *args)
        if function.__name__.endswith("_like"):
            return call(np.zeros(np.shape(args[0])), *args[1:], **options)
        if makes_array:
            args = tuple(each for each in args if not isinstance(each, type))
            options = options | {"dtype": object} if function not in (np.diag, np.copy) else options
        else:  # np.max([a, b]) must see one traced array
            args = tuple(_as_array(each) for each in args)
        return recording(function(*args, **options))

    return call


def _as_array(value: Any) -> Any:
    flat = isinstance(value, list | tuple) and not any(np.ndim(each) for each in value)
    return recording(as_objects(value)) if (flat or isinstance(value, np.ndarray)) and is_traced(value) else value


class _Module:
    def __init__(self, module: ModuleType, copier: "_Copier") -> None:
        self._module, self._copier = module, copier

    def __getattr__(self, name: str) -> Any:
        return self._copier.stand_in(getattr(self._module, name))


class _Float(type):
    """`float`, which leaves a traced number as it is, and is still a type for `isinstance` and `dtype=`."""

    dtype = np.dtype(float)

    def __call__(cls, value: Any = 0.0) -> Any:
        return value if is_traced(value) else np.float64(value)

    def __instancecheck__(cls, value: Any) -> bool:
        return isinstance(value, float) or (is_traced(value) and np.ndim(value) == 0)


class _Copier:
    def __init__(self) -> None:
        self._copies: dict[FunctionType, FunctionType] = {}
        self._instances: dict[int, Any] = {}
        self._builtins = vars(builtins) | {"min": _standing_in(min), "max": _standing_in(max)}
        self._builtins |= {"float": _Float("float", (), {}), "__import__": self._import}

    def stand_in(self, value: Any) -> Any:
        if isinstance(value, ModuleType):
            package = value.__name__.partition(".")[0]
            return _Module(value, self) if package in ("numpy", "math") or package not in _LIBRARIES else value
        if value is np.float64:
            return self._builtins["float"]
        if not callable(value) or isinstance(value, type | np.ufunc):
            return value
        if isinstance(value, partial):
            return partial(self.stand_in(value.func), *value.args, **value.keywords)
        value = getattr(value, "py_func", value)  # what numba compiled
        module, name = getattr(value, "__module__", None) or "", getattr(value, "__name__", "")
        if module.startswith("numpy.random") or type(getattr(value, "__self__", None)).__name__.startswith("Random"):
            return _refuse_noise
        if type(value).__name__ == "interp1d" and value._kind == "linear":
            return partial(_interpolate, xp=value.x, fp=value.y, extended=str(value.fill_value) == "extrapolate")
        if module == "math":
            return _standing_in(value) if name in FUNCTIONS or value in _REPLACED else value
        if module.partition(".")[0] == "numpy":
            return _standing_in(value, name.removesuffix("_like") in _MAKERS)
        if module.partition(".")[0] in _LIBRARIES:
            return value
        if isinstance(value, MethodType):
            return MethodType(self.stand_in(value.__func__), self._instance(value.__self__))
        if isinstance(value, FunctionType):
            return self._copy(value)
        return self._instance(value) if _has_python_call(value) else value

    def _instance(self, original: Any) -> Any:
        """A copy of an object whose other methods, and the functions that it holds, have stand-ins too."""
        if isinstance(original, type) or not hasattr(original, "__dict__"):
            return original
        if id(original) not in self._instances:
            duplicate = self._instances[id(original)] = copy.copy(original)
            members = {name: each for kind in type(original).__mro__[::-1] for name, each in vars(kind).items()}
            methods = {name: self.stand_in(each) for name, each in members.items() if isinstance(each, FunctionType)}
            statics = (name for name, each in members.items() if isinstance(each, staticmethod))
            methods |= {name: staticmethod(self.stand_in(members[name].__func__)) for name in statics}
            subclass = type("Copy", (type(original),), {"__slots__": (), **methods})
            object.__setattr__(duplicate, "__class__", subclass)
            vars(duplicate).update({name: self.stand_in(each) for name, each in vars(original).items()})
        return self._instances[id(original)]

    def _import(self, *args: Any, **options: Any) -> Any:
        return self.stand_in(builtins.__import__(*args, **options))

    def _copy(self, function: FunctionType) -> FunctionType:
        if function not in self._copies:
            names = {**function.__globals__, "__builtins__": self._builtins}
            cells = tuple(CellType() for _ in function.__closure__ or ())
            twin = FunctionType(function.__code__, names, function.__name__, function.__defaults__, cells)
            twin.__kwdefaults__ = function.__kwdefaults__
            self._copies[function] = twin  # first, since it may call itself
            names.update({name: self.stand_in(names[name]) for name in _names_in(function.__code__) if name in names})
            for cell, original in zip(cells, function.__closure__ or (), strict=True):
                if original != CellType():  # which is empty
                    cell.cell_contents = self.stand_in(original.cell_contents)
        return self._copies[function]


def _refuse_noise(*args: Any, **options: Any) -> None:
    raise Untraceable("It draws random numbers, and sweep solves ordinary differential equations only.")


def _has_python_call(value: Any) -> bool:
    return isinstance(type(value).__call__, FunctionType)


def _names_in(code: CodeType) -> set[str]:
    return set(code.co_names).union(*(_names_in(each) for each in code.co_consts if isinstance(each, CodeType)))


def with_stand_ins(function: Callable[..., Any]) -> Callable[..., Any]:
    return _Copier().stand_in(function)
