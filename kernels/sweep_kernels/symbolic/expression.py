"""Immutable expression graphs. Equal expressions are one object, so common subexpressions are shared as built.

A variable is an element of a named vector. Models use `x` (states), `p` (inputs) and `t` (time).
"""

from __future__ import annotations

import hashlib
import threading
import weakref
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from sweep_kernels.symbolic.operations import OPERATIONS


class Expr:
    """A node: `op` is "const" (with `value`), "var" (`value` is (vector, index)) or an operation on `args`."""

    __slots__ = ("__weakref__", "args", "op", "value", "vectors")
    op: str
    args: tuple[Expr, ...]
    value: Any
    vectors: frozenset[str]  # the vectors that the value depends on

    def __add__(self, other: Operand) -> Expr:
        return apply("add", self, other)

    def __radd__(self, other: Operand) -> Expr:
        return apply("add", other, self)

    def __sub__(self, other: Operand) -> Expr:
        return apply("sub", self, other)

    def __rsub__(self, other: Operand) -> Expr:
        return apply("sub", other, self)

    def __mul__(self, other: Operand) -> Expr:
        return apply("mul", self, other)

    def __rmul__(self, other: Operand) -> Expr:
        return apply("mul", other, self)

    def __truediv__(self, other: Operand) -> Expr:
        return apply("div", self, other)

    def __rtruediv__(self, other: Operand) -> Expr:
        return apply("div", other, self)

    def __pow__(self, other: Operand) -> Expr:
        return apply("pow", self, other)

    def __neg__(self) -> Expr:
        return apply("neg", self)

    def __abs__(self) -> Expr:
        return apply("abs", self)

    def __repr__(self) -> str:
        return f"<{self.op} {self.value}>" if not self.args else f"<{self.op} of {len(nodes([self]))} nodes>"


Operand = Expr | float
Vector = tuple[Expr, ...]

_made: weakref.WeakValueDictionary[Any, Expr] = weakref.WeakValueDictionary()
_making = threading.RLock()


def node(op: str, args: Vector = (), value: Any = None) -> Expr:
    """The one node with these parts, exactly as given."""
    key = (op, tuple(map(id, args)), value.hex() if op == "const" else value)
    with _making:
        made = _made.get(key)
        if made is None:
            made = _made[key] = Expr()
            made.op, made.args, made.value = op, args, value
            made.vectors = frozenset([value[0]] if op == "var" else ()).union(*(arg.vectors for arg in args))
    return made


def constant(value: float) -> Expr:
    return node("const", value=float(value))


def variable(vector: str, index: int = 0) -> Expr:
    return node("var", value=(vector, index))


def variables(vector: str, count: int) -> Vector:
    return tuple(variable(vector, index) for index in range(count))


ZERO, ONE, TIME = constant(0), constant(1), variable("t")


def apply(op: str, *operands: Operand) -> Expr:
    """The operation on its operands, with constants folded and zeros and ones removed."""
    args = tuple(operand if isinstance(operand, Expr) else constant(operand) for operand in operands)
    if op in OPERATIONS and all(arg.op == "const" for arg in args):
        with np.errstate(all="ignore"):
            return constant(OPERATIONS[op](*(np.float64(arg.value) for arg in args)) + 0.0)
    return _shortcut(op, *args) or node(op, args)


def _shortcut(op: str, a: Expr, b: Expr | None = None, c: Expr | None = None) -> Expr | None:
    if op == "neg" and a.op == "neg":
        return a.args[0]
    if op == "where" and (a.op == "const" or b is c):
        return c if a.value == 0 else b
    if (op in ("add", "sub") and b is ZERO) or (op in ("mul", "div", "pow") and b is ONE):
        return a
    if (op == "add" and a is ZERO) or (op == "mul" and a is ONE):
        return b
    if (op == "mul" and ZERO in (a, b)) or (op == "div" and a is ZERO) or (op == "sub" and a is b):
        return ZERO
    if op == "sub" and a is ZERO and b is not None:
        return -b
    return ONE if op == "pow" and b is ZERO else None


def where(condition: Operand, a: Operand, b: Operand) -> Expr:
    return apply("where", condition, a, b)


def total(terms: Iterable[Operand]) -> Expr:
    return sum(terms, ZERO)  # type: ignore[return-value]


def nodes(roots: Iterable[Expr]) -> list[Expr]:
    """Every node under the roots, once, each after its arguments. No recursion, so depth is no limit."""
    order: dict[Expr, None] = {}
    stack = list(roots)[::-1]
    while stack:
        waiting = [arg for arg in stack[-1].args if arg not in order]
        if waiting:
            stack.extend(reversed(waiting))
        else:
            order[stack.pop()] = None
    return list(order)


def fold(roots: Sequence[Expr], visit: Callable[[Expr, list[Any]], Any]) -> tuple[Any, ...]:
    """Compute `visit(node, results for its arguments)` from the leaves up, and return the results at the roots."""
    results: dict[Expr, Any] = {}
    for each in nodes(roots):
        results[each] = visit(each, [results[arg] for arg in each.args])
    return tuple(results[root] for root in roots)


def rebuild(original: Expr, args: Sequence[Expr]) -> Expr:
    return original if tuple(args) == original.args else apply(original.op, *args)


def substitute(roots: Sequence[Expr], replacements: Mapping[Expr, Expr]) -> Vector:
    return fold(roots, lambda each, args: replacements.get(each) or rebuild(each, args))


def evaluate(roots: Sequence[Expr], **vectors: Any) -> np.ndarray:
    """The roots' values in NumPy, stacked on a first axis. `x[i]`, `p[j]` and `t[0]` are numbers or arrays."""
    constants, reads, steps, results = _program(tuple(roots))
    values = [*constants, *(np.asarray(vectors[name][index], dtype=float) for name, index in reads)]
    with np.errstate(all="ignore"):
        for operation, places in steps:
            values.append(operation(*[values[place] for place in places]))
    shapes = {() if isinstance(each, float) else np.shape(each) for vector in vectors.values() for each in vector}
    stacked = np.empty((len(roots), *np.broadcast_shapes(*shapes)))
    for row, place in enumerate(results):
        stacked[row] = values[place]
    return stacked


@lru_cache(maxsize=64)
def _program(roots: Vector) -> tuple[list[Any], list[Any], list[Any], list[int]]:
    """The constants, the variables, then each operation with the places of its arguments; and the roots' places.

    It is kept, since on a few points walking the graph takes longer than the arithmetic.
    """
    graph = nodes(roots)
    constants, reads = ([each for each in graph if each.op == op] for op in ("const", "var"))
    operations = [each for each in graph if each.args]
    place = {each: index for index, each in enumerate([*constants, *reads, *operations])}
    return (
        [np.float64(each.value) for each in constants],
        [each.value for each in reads],
        [(OPERATIONS[each.op], [place[arg] for arg in each.args]) for each in operations],
        [place[root] for root in roots],
    )


def digest(roots: Sequence[Expr]) -> str:
    """A hash of the graph that is the same in every process."""
    place = {each: index for index, each in enumerate(nodes(roots))}
    listing = [(each.op, each.value, [place[arg] for arg in each.args]) for each in place]
    return hashlib.sha256(repr((listing, [place[root] for root in roots])).encode()).hexdigest()
