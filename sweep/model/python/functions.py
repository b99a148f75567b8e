"""From a function f(t, y, *parameters) to graphs, which are then checked against the function itself."""

import inspect
import math
import traceback
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from sweep.errors import InputError
from sweep.model.python.stand_ins import with_stand_ins
from sweep.model.python.tracing import Traced, Untraceable, as_objects, graph_of, recording
from sweep_kernels.symbolic.expression import TIME, Expr, Vector, evaluate, variables
from sweep_kernels.symbolic.structure import magnitudes

Shapes = Mapping[str, tuple[int, ...]]  # each parameter of the function; an array takes several places in p

_CHECKS = 12
_AGREEMENT = 1e-9  # of the size of a formula's terms; the two differ only in the order and manner of rounding
_NOT_THE_USERS = (str(Path(__file__).parents[2]), str(Path(np.__file__).parents[1]))  # sweep, and installed libraries


@dataclass(frozen=True)
class UserFunction:
    function: Callable[..., Any]
    shapes: Shapes
    state_count: int

    @property
    def name(self) -> str:
        return getattr(self.function, "__name__", "").strip("<>").replace("lambda", "") or "the function"

    def trace(self) -> Vector:
        """The graph of each value that it returns."""
        size = sum(map(math.prod, self.shapes.values()))
        x, p = ([Traced(each) for each in variables(*vector)] for vector in (("x", self.state_count), ("p", size)))
        call = self._caller(with_stand_ins(self.function))
        try:
            result = call(Traced(TIME), recording(as_objects(x)), recording(as_objects(p)))
            return tuple(map(graph_of, _flattened(result)))
        except Untraceable as error:
            raise InputError(f"Cannot trace {self.name}. {error}{_place(error)}") from None
        except Exception as error:
            message = f"Cannot trace {self.name}: it raised {type(error).__name__}: {error}{_place(error)}"
            raise InputError(message) from error

    def values(self, t: float, x: np.ndarray, p: np.ndarray) -> np.ndarray:
        return np.array(_flattened(self._caller(self.function)(t, x.copy(), p.copy())), dtype=float)

    def _caller(self, function: Callable[..., Any]) -> Callable[[Any, Any, Any], Any]:
        by_name, in_order = self._binding()

        def call(t: Any, y: Any, p: Any) -> Any:
            values, first = {}, 0
            for name, shape in self.shapes.items():
                values[name] = p[first : first + math.prod(shape)].reshape(shape) if shape else p[first]
                first += math.prod(shape)
            return function(t, y, *(values[name] for name in in_order), **{name: values[name] for name in by_name})

        return call

    def _binding(self) -> tuple[list[str], list[str]]:
        """The parameters to pass by name, and in order. Names win, so that no two can be swapped unnoticed."""
        try:
            signature = inspect.signature(self.function)
        except (TypeError, ValueError):
            return [], list(self.shapes)
        arguments = list(signature.parameters.values())
        if [each.name for each in arguments[1:2]] in (["t"], ["time"]):
            raise InputError(
                f"{self.name} takes the time second, as odeint does. Give it as solve_ivp takes it: "
                f"lambda t, y, *p: {self.name.replace('the function', 'f')}(y, t, *p)."
            )
        rest = arguments[2:]
        named = [each.name for each in rest if each.name in self.shapes and each.kind != each.POSITIONAL_ONLY]
        spread = any(each.kind == each.VAR_POSITIONAL for each in arguments)
        if any(each.kind == each.VAR_KEYWORD for each in rest) and not spread:
            named = list(self.shapes)
        attempts: list[tuple[list[str], list[str]]] = [(named, [])] if (named or not rest) and not spread else []
        in_order = [name for name in self.shapes if not any(e.name == name and e.kind == e.KEYWORD_ONLY for e in rest)]
        if all(each.name == name or each.name not in named for each, name in zip(rest, in_order, strict=False)):
            attempts.insert(0, ([name for name in self.shapes if name not in in_order], in_order))
        for by_name, in_order in attempts:
            try:
                signature.bind(0, 0, *in_order, **dict.fromkeys(by_name))
            except TypeError:
                continue
            return by_name, in_order
        wanted = ", ".join(["t", "y", *self.shapes][:12])
        raise InputError(
            f"{self.name} takes {signature}, but would be called with ({wanted}). If it takes its parameters as one "
            "list, give: lambda t, y, *p: f(t, y, p)."
        )


def check_graphs(
    graphs: Sequence[Expr],
    names: Sequence[str],
    reference: Callable[[float, np.ndarray, np.ndarray], np.ndarray],
    inputs: Sequence[float],
    state_count: int,
) -> None:
    """Compare the graphs with `reference(t, x, parameters)` at the start, and at points scattered around it."""
    random, compared, given = np.random.default_rng(0), 0, np.array(inputs)
    for trial in range(_CHECKS):
        spread = trial / _CHECKS
        p = np.where(given == 0, spread, given) * (1 + spread * random.uniform(-1, 1, len(given)))
        t, x = trial and 10 ** random.uniform(-1, 2.5), p[len(p) - state_count :]
        if trial % 3 == 2:
            x = x * random.choice([-1, 1], state_count)
        with np.errstate(all="ignore"):
            try:
                expected = reference(float(t), x, p[: len(p) - state_count])
            except (ArithmeticError, ValueError, TypeError, AssertionError):
                continue  # outside the function's domain
            found, sizes = (evaluate(each, t=[t], x=x, p=p) for each in (graphs, magnitudes(graphs)))
            defined = np.isfinite(expected)
            wrong = defined & ~(abs(found - expected) <= _AGREEMENT * np.fmax(sizes, abs(expected)))
        compared += defined.all()
        for i in np.flatnonzero(wrong).tolist():
            raise InputError(
                f"The traced formula for {names[i]} gives {found[i]:.10g} where the original gives {expected[i]:.10g} "
                f"(at t = {t:.6g}, y = {np.array2string(x, precision=6)}). It must depend on its arguments alone: "
                "no random numbers, no memory of earlier calls, and no test of their types."
            )
    if not compared:
        raise InputError("The formulas have no finite value at or near the initial values, so they cannot be checked.")


def _flattened(result: Any) -> list[Any]:
    if result is None:
        raise Untraceable("It returns nothing.")
    if isinstance(result, np.ndarray):
        result = np.asarray(result).tolist()
    if isinstance(result, list | tuple):
        return [each for part in result for each in _flattened(part)]
    return [result]


def _place(error: BaseException) -> str:
    frames = traceback.extract_tb(error.__traceback__)
    own = [frame for frame in frames if not frame.filename.startswith(_NOT_THE_USERS)]
    return f"\n    {own[-1].filename}, line {own[-1].lineno}: {own[-1].line or ''}".removesuffix(": ") if own else ""
