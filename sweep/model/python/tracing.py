"""Numbers and arrays that record what is done with them, so that a NumPy function leaves an expression graph."""

from __future__ import annotations

import math
import numbers
import operator
import sys
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from sweep.model.elementary import COMPARISONS, LOGIC, UNARY, larger, smaller
from sweep.model.remainders import modulo, truncate
from sweep_kernels.symbolic.expression import Expr, apply, constant, where


class Untraceable(BaseException):
    """The function did something that has no graph. Its own `except Exception` must not hide that."""


def _remainder(a: Expr, b: Expr) -> Expr:
    return modulo(a, b) if b.op == "const" and b.value > 0 else a - b * apply("floor", a / b)


def _round(a: Expr) -> Expr:
    """To the nearest whole number, and at a tie to the even one."""
    up = apply("floor", a + 0.5)
    return where(apply("eq", up, a + 0.5), 2 * apply("floor", up / 2), up)


_COMPARISON_NAMES = ("less", "less_equal", "greater", "greater_equal", "equal", "not_equal")

# By the names of NumPy's and SciPy's ufuncs, and of the functions in `math`.
FUNCTIONS: dict[str, Callable[..., Expr]] = {
    **UNARY,
    **{"arc" + name[1:]: UNARY[name] for name in ("asin", "acos", "atan", "asinh", "acosh", "atanh")},
    **dict(zip(_COMPARISON_NAMES, COMPARISONS.values(), strict=True)),
    **{f"{kind}_{name}": function for kind in ("logical", "bitwise") for name, function in LOGIC.items()},
    **dict.fromkeys(("logical_not", "invert"), lambda a: apply("eq", a, 0)),
    **dict.fromkeys(("absolute", "fabs"), abs),
    **dict.fromkeys(("positive", "conjugate"), lambda a: a),
    **dict.fromkeys(("power", "float_power", "pow"), operator.pow),
    **dict.fromkeys(("minimum", "fmin"), smaller),
    **dict.fromkeys(("maximum", "fmax"), larger),
    **dict.fromkeys(("arctan2", "atan2"), partial(apply, "atan2")),
    **dict.fromkeys(("deg2rad", "radians"), lambda a: a * (math.pi / 180)),
    **dict.fromkeys(("rad2deg", "degrees"), lambda a: a * (180 / math.pi)),
    "add": operator.add,
    "subtract": operator.sub,
    "multiply": operator.mul,
    "divide": operator.truediv,
    "negative": operator.neg,
    "floor_divide": lambda a, b: apply("floor", a / b),
    "remainder": _remainder,
    "fmod": lambda a, b: a - b * truncate(a / b),
    "trunc": truncate,
    "rint": _round,
    "square": lambda a: a**2,
    "reciprocal": lambda a: 1 / a,
    "cbrt": lambda a: UNARY["sign"](a) * abs(a) ** (1 / 3),
    "exp2": lambda a: constant(2) ** a,
    "hypot": lambda a, b: apply("sqrt", a * a + b * b),
    "copysign": lambda a, b: where(apply("lt", b, 0), -abs(a), abs(a)),
    "heaviside": lambda a, at_zero: where(apply("eq", a, 0), at_zero, apply("lt", 0, a)),
    "logaddexp": lambda a, b: larger(a, b) + UNARY["log1p"](apply("exp", -abs(a - b))),
    "clip": lambda a, low, high: smaller(larger(a, low), high),
    "expit": lambda a: 1 / (1 + apply("exp", -a)),
    "logit": lambda a: apply("log", a / (1 - a)),
    "exprel": lambda a: apply("expm1", a) / a,
    "gammaln": UNARY["lgamma"],
    "isnan": lambda a: apply("ne", a, a),
    "isfinite": lambda a: apply("le", abs(a), sys.float_info.max),
    "where": where,
}


def graph_of(value: Any) -> Expr:
    if isinstance(value, np.ndarray) and value.size == 1:
        value = value.reshape(-1)[0]
    if isinstance(value, Traced):
        return value.graph
    if isinstance(value, numbers.Real | np.bool_):
        return constant(float(value))
    raise Untraceable(f"It computes with {type(value).__name__}, where a real number is needed.")


def is_traced(value: Any) -> bool:
    """Whether a value, or anything in an array or list, depends on the time, the states or the parameters."""
    if isinstance(value, np.ndarray):
        return value.dtype == object and any(map(is_traced, np.asarray(value).flat))
    return isinstance(value, Traced) or (isinstance(value, list | tuple) and any(map(is_traced, value)))


def traced(graph: Expr) -> Traced | float:
    return graph.value if graph.op == "const" else Traced(graph)


def as_objects(value: Any) -> np.ndarray:
    """A plain array of objects, on which NumPy works without calling back."""
    return np.asarray(value, dtype=object)


def recording(value: Any) -> Any:
    """An array of objects as a TracedArray. Anything else comes back as it is."""
    if isinstance(value, np.ndarray) and value.dtype == object:
        return value.view(TracedArray) if value.ndim else value[()]
    return value


def elementwise(name: str, *inputs: Any, method: str = "__call__", count: int = 0, **options: Any) -> Any:
    """The function `name` over arrays, or its `reduce`, `accumulate` or `outer`, for which it has `count` operands."""
    if name not in FUNCTIONS:
        raise Untraceable(f"It calls {name}, which sweep cannot differentiate or compile.")
    function = FUNCTIONS[name]
    identity = {"add": 0.0, "multiply": 1.0}.get(name)
    ufunc = np.frompyfunc(lambda *a: traced(function(*map(graph_of, a))), count or len(inputs), 1, identity=identity)
    with np.errstate(all="ignore"):
        return recording(getattr(ufunc, method)(*map(as_objects, inputs), **options))


def _ufunc(self: Any, ufunc: np.ufunc, method: str, *inputs: Any, out: Any = None, **options: Any) -> Any:
    if options.pop("where", True) is not True or method in ("at", "reduceat"):
        raise Untraceable(f"It calls {ufunc.__name__} on chosen places. Use np.where(condition, a, b).")
    options = {key: value for key, value in options.items() if key in ("axis", "keepdims", "initial")}
    if not is_traced(inputs):  # an array from np.zeros that holds only numbers as yet
        result = getattr(ufunc, method)(*(np.asarray(each).tolist() for each in inputs), **options)
        result = recording(result.astype(object)) if np.ndim(result) and result.dtype == float else result
    elif ufunc is np.matmul:
        result = recording(np.matmul(*map(as_objects, inputs)))
    else:
        result = elementwise(ufunc.__name__, *inputs, method=method, count=ufunc.nin, **options)
    if out is None:
        return result
    out[0][...] = result
    return out[0]


class Traced:
    """A number that depends on the time, the states or the parameters."""

    __array_ufunc__ = _ufunc
    shape, ndim, size = (), 0, 1

    def __init__(self, graph: Expr) -> None:
        self.graph = graph

    def __bool__(self) -> bool:
        raise Untraceable(
            "It branches on the time, a state or a parameter, and only one branch would be recorded. Write "
            "np.where(condition, a, b) for 'if', and & | ~ for 'and', 'or' and 'not', with each comparison in brackets."
        )

    def __float__(self) -> float:
        raise Untraceable(
            "It needs the time, a state or a parameter as a plain float. Use NumPy's functions, and collect the "
            "rates in a list or in np.zeros_like(y)."
        )

    def __index__(self) -> int:
        raise Untraceable("It uses the time, a state or a parameter as a count or an index. Make that a constant.")

    def __round__(self, digits: int | None = None) -> Any:
        scale = 10.0 ** (digits or 0)
        return elementwise("rint", elementwise("multiply", self, scale)) / scale

    def __hash__(self) -> int:
        raise Untraceable("It looks up the time, a state or a parameter in a dict, a set or a cache.")

    def __repr__(self) -> str:
        return "<traced number>"

    def __format__(self, form: str) -> str:
        return repr(self)


def _operator(name: str, reflected: bool = False) -> Callable[..., Any]:
    def method(self: Traced, *others: Any) -> Any:
        if any(isinstance(other, list | tuple | np.ndarray) for other in others):
            return elementwise(name, *((*others, self) if reflected else (self, *others)))
        graphs = [self.graph, *map(graph_of, others)]
        return traced(FUNCTIONS[name](*(graphs[::-1] if reflected else graphs)))

    return method


_BINARY = {
    **{"add": "add", "sub": "subtract", "mul": "multiply", "truediv": "divide", "floordiv": "floor_divide"},
    **{"pow": "power", "mod": "remainder", "and": "logical_and", "or": "logical_or", "xor": "logical_xor"},
}
_OTHERS = {
    **dict(zip(("lt", "le", "gt", "ge", "eq", "ne"), _COMPARISON_NAMES, strict=True)),
    **{"neg": "negative", "pos": "positive", "abs": "abs", "invert": "invert", "floor": "floor", "ceil": "ceil"},
}
for _special, _name in (_BINARY | _OTHERS).items():
    setattr(Traced, f"__{_special}__", _operator(_name))
for _special, _name in _BINARY.items():
    setattr(Traced, f"__r{_special}__", _operator(_name, reflected=True))
for _name in FUNCTIONS:  # on a plain array of objects, np.exp calls each element's method exp
    setattr(Traced, _name, _operator(_name))


class TracedArray(np.ndarray):
    """An array of objects whose comparisons stay formulas, where NumPy would ask each for True or False."""

    __array_ufunc__ = _ufunc

    def __getitem__(self, key: Any) -> Any:
        if is_traced(key):
            raise Untraceable("It picks elements by a condition. Use np.where(condition, a, b).")
        return super().__getitem__(key)

    def __setitem__(self, key: Any, value: Any) -> None:
        if is_traced(key):  # y[y < 0] = 0
            key, value = ..., elementwise("where", key, value, self)
        super().__setitem__(key, value)

    def astype(self, *args: Any, **options: Any) -> Any:
        wanted = np.dtype(args[0] if args else options["dtype"])
        if is_traced(self) and wanted.kind in "fi":
            return self.copy() if wanted.kind == "f" else elementwise("trunc", self)
        return np.asarray(self).astype(*args, **options)

    def mean(self, axis: Any = None, **options: Any) -> Any:  # type: ignore[override]
        total = self.sum(axis=axis, keepdims=options.get("keepdims", False))
        return total / (self.size // np.size(total))
