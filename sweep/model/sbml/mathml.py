"""From libSBML's trees of MathML to expression graphs."""

import math
from collections.abc import Callable, Mapping
from decimal import Context, Decimal
from functools import cache, reduce
from itertools import pairwise
from typing import Any, Protocol

import libsbml

from sweep.errors import InputError
from sweep.model.elementary import COMPARISONS, LOGIC, UNARY, is_true, larger, smaller, undefined
from sweep.model.remainders import truncate
from sweep_kernels.symbolic.expression import ONE, TIME, ZERO, Expr, apply, constant, total, where

_CONSTANTS = {
    "CONSTANT_E": constant(math.e),
    "CONSTANT_PI": constant(math.pi),
    "CONSTANT_TRUE": ONE,
    "CONSTANT_FALSE": ZERO,
    "NAME_TIME": TIME,
    "NAME_AVOGADRO": constant(6.02214179e23),  # the value that the SBML specification fixes
}
_ANY_EXPONENT = Context(traps=[])
_RELATIONS = {"LT": "<", "LEQ": "<=", "GT": ">", "GEQ": ">=", "EQ": "==", "NEQ": "!="}
_SPELLINGS = {"ln": "log", "ceiling": "ceil"}


class Names(Protocol):
    """What the identifiers in a formula stand for."""

    def value(self, identifier: str) -> Expr: ...
    def call(self, identifier: str, arguments: list[Expr]) -> Expr: ...
    def rate_of(self, graph: Expr) -> Expr: ...


def _root(degree: Expr, a: Expr) -> Expr:
    if degree.value == 2:
        return apply("sqrt", a)
    if degree.op == "const" and degree.value % 2 == 1:
        return where(apply("lt", a, 0), -1, 1) * abs(a) ** (1 / degree)
    return a ** (1 / degree)


def _piecewise(*parts: Expr) -> Expr:
    result = parts[-1] if len(parts) % 2 else undefined(parts[-1])
    for value, condition in reversed(list(zip(parts[::2], parts[1::2], strict=False))):
        result = where(condition, value, result)
    return result


def _chain(comparison: Callable[[Expr, Expr], Expr]) -> Callable[..., Expr]:
    return lambda *args: math.prod((comparison(a, b) for a, b in pairwise(args)), start=ONE)


def _combined(name: str, of_none: Expr) -> Callable[..., Expr]:
    return lambda *args: reduce(LOGIC[name], args) if args[1:] else is_true(args[0]) if args else of_none


_OPERATIONS: dict[str, Any] = {
    "PLUS": lambda *args: total(args),
    "TIMES": lambda *args: math.prod(args, start=ONE),
    "MINUS": lambda a, b=None: -a if b is None else a - b,
    "DIVIDE": lambda a, b: a / b,
    "POWER": lambda a, b: a**b,
    "FUNCTION_POWER": lambda a, b: a**b,
    "FUNCTION_ROOT": lambda a, b=None: apply("sqrt", a) if b is None else _root(a, b),
    "FUNCTION_LOG": lambda base, a: apply("log10", a) if base.value == 10 else apply("log", a) / apply("log", base),
    "FUNCTION_MIN": lambda *args: reduce(smaller, args),
    "FUNCTION_MAX": lambda *args: reduce(larger, args),
    "FUNCTION_QUOTIENT": lambda a, b: truncate(a / b),
    "FUNCTION_REM": lambda a, b: a - b * truncate(a / b),
    "FUNCTION_PIECEWISE": _piecewise,
    "LOGICAL_AND": _combined("and", ONE),
    "LOGICAL_OR": _combined("or", ZERO),
    "LOGICAL_XOR": _combined("xor", ZERO),
    "LOGICAL_NOT": lambda a: apply("eq", a, 0),
    "LOGICAL_IMPLIES": lambda a, b: LOGIC["or"](apply("eq", a, 0), b),
}
_OPERATIONS |= {f"RELATIONAL_{name}": _chain(COMPARISONS[sign]) for name, sign in _RELATIONS.items()}


@cache
def _kinds() -> dict[int, str]:
    return {getattr(libsbml, name): name.removeprefix("AST_") for name in dir(libsbml) if name.startswith("AST_")}


def graph_from_mathml(tree: Any, names: Names, local: Mapping[str, Expr] | None = None) -> Expr:
    """`local` holds a function's arguments or a reaction's own parameters, which hide other identifiers."""
    values: list[Expr] = []
    stack = [(tree, False)]
    while stack:  # libSBML nests a long sum as deep as it is long, so this does not recurse
        each, children_done = stack.pop()
        count = each.getNumChildren()
        if count and not children_done:
            stack += [(each, True), *((each.getChild(i), False) for i in reversed(range(count)))]
        else:
            args = [values.pop() for _ in range(count)][::-1]
            values.append(_node(each, args, names, local or {}))
    return values[0]


def _node(each: Any, args: list[Expr], names: Names, local: Mapping[str, Expr]) -> Expr:
    kind = _kinds().get(each.getType(), "UNKNOWN")
    if kind == "REAL_E":  # libSBML's own product of the two parts can be off in the last digit
        return constant(float(Decimal(repr(each.getMantissa())).scaleb(each.getExponent(), _ANY_EXPONENT)))
    if each.isNumber():
        return constant(each.getValue())
    if kind in _CONSTANTS:
        return _CONSTANTS[kind]
    if kind == "NAME":
        return local.get(each.getName()) or names.value(each.getName())
    if kind == "FUNCTION":
        return names.call(each.getName(), args)
    if kind == "FUNCTION_DELAY":
        raise InputError("Delays are not supported.")
    word = kind.removeprefix("FUNCTION_").lower().replace("arc", "a")
    operation = names.rate_of if word == "rate_of" else _OPERATIONS.get(kind) or UNARY.get(_SPELLINGS.get(word, word))
    if operation is None:
        raise InputError(f"MathML's '{each.getName() or word}' is not supported.")
    try:
        return operation(*args)
    except (TypeError, IndexError):
        raise InputError(f"MathML's '{word}' cannot take {len(args)} arguments.") from None
