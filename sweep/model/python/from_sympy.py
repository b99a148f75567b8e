"""From SymPy expressions to graphs, by walking their trees. Nothing is parsed or evaluated as code."""

import math
import numbers
from collections.abc import Mapping
from functools import reduce
from typing import Any

import numpy as np
import sympy

from sweep.errors import InputError, near_miss
from sweep.model.elementary import COMPARISONS, LOGIC, UNARY, larger, smaller, undefined
from sweep.model.python.tracing import FUNCTIONS
from sweep_kernels.symbolic.expression import ONE, Expr, apply, constant, total, where

_SPELLINGS = {"Abs": "abs", "ceiling": "ceil", "loggamma": "lgamma"}
_REPEATED = {"Min": smaller, "Max": larger, "And": LOGIC["and"], "Or": LOGIC["or"], "Xor": LOGIC["xor"]}
_BINARY = {"Mod": FUNCTIONS["remainder"], "atan2": FUNCTIONS["atan2"], "Heaviside": FUNCTIONS["heaviside"]}


def name_of(key: Any) -> str:
    """The name of a string, a symbol, or a function of time such as x(t)."""
    return key if isinstance(key, str) else str(getattr(key, "name", key))


def graph_from_sympy(expression: Any, names: Mapping[str, Expr]) -> Expr:
    if isinstance(expression, numbers.Real) and not isinstance(expression, sympy.Basic):
        return constant(float(expression))
    if not isinstance(expression, sympy.Basic):
        hint = " For formulas as text, give the model as .ode text." if isinstance(expression, str) else ""
        raise InputError(f"A rate must be a SymPy expression or a number, not {type(expression).__name__}.{hint}")
    done: dict[Any, Expr] = {}

    def convert(each: Any) -> Expr:
        if each not in done:
            done[each] = _leaf(each, names) or _branch(each, [convert(arg) for arg in _operands(each)])
        return done[each]

    return convert(expression)


def values_in_sympy(expressions: list[Any], point: Mapping[str, float]) -> np.ndarray:
    """SymPy's own values, for checking the graphs. One that is not real is NaN."""
    values = []
    for expression in expressions:
        if isinstance(expression, sympy.Basic):
            leaves = expression.atoms(sympy.Symbol, sympy.core.function.AppliedUndef)
            expression = expression.xreplace({each: sympy.Float(point[each.name], 30) for each in leaves}).evalf(30)
        values.append(float(expression) if getattr(expression, "is_real", True) else math.nan)
    return np.array(values)


def _leaf(each: Any, names: Mapping[str, Expr]) -> Expr | None:
    if isinstance(each, sympy.core.function.AppliedUndef) and [str(arg) for arg in each.args] != ["t"]:
        raise InputError(f"{each} is not a state at the time t. Delays and undefined functions are not supported.")
    if isinstance(each, sympy.Symbol | sympy.core.function.AppliedUndef):
        if each.name not in names:
            raise InputError(f"'{each.name}' is neither a state nor a parameter.{near_miss(each.name, names)}")
        return names[each.name]
    if each in (sympy.true, sympy.false):
        return constant(bool(each))
    if each.is_Atom:
        if not each.is_extended_real:
            raise InputError(f"The expressions hold {each}, which is not a real number. Is it meant as a Symbol?")
        return constant(float(each))
    return None


def _operands(each: Any) -> list[Any]:
    if isinstance(each, sympy.Piecewise):
        return [part for pair in each.args for part in pair.args]
    if isinstance(each, sympy.Mul):  # a quotient is held as a product with negative powers
        return [factor.base**-factor.exp if _is_divisor(factor) else factor for factor in each.args]
    return list(each.args)


def _is_divisor(factor: Any) -> bool:
    return bool(factor.is_Pow and factor.exp.is_Number and factor.exp < 0)


def _branch(each: Any, args: list[Expr]) -> Expr:
    kind = type(each).__name__
    if each.is_Add:
        return total(args)
    if each.is_Mul:
        sides = [ONE, ONE]
        for factor, graph in zip(each.args, args, strict=True):
            sides[_is_divisor(factor)] *= graph
        return sides[0] / sides[1]
    if each.is_Pow:
        return apply("sqrt", args[0]) if args[1].value == 0.5 else args[0] ** args[1]
    if each.is_Relational:
        return COMPARISONS[each.rel_op](*args)
    if kind == "Piecewise":
        result = undefined(args[1])
        for value, condition in zip(args[-2::-2], args[::-2], strict=True):
            result = where(condition, value, result)
        return result
    if kind == "Not":
        return apply("eq", args[0], 0)
    if kind in _REPEATED:
        return reduce(_REPEATED[kind], args)
    if kind in _BINARY:
        return _BINARY[kind](*args)
    if _SPELLINGS.get(kind, kind) in UNARY and len(args) == 1:
        return UNARY[_SPELLINGS.get(kind, kind)](args[0])
    hint = " Call .doit() on the expression first." if kind in ("Derivative", "Sum", "Integral", "Product") else ""
    raise InputError(f"SymPy's {kind} is not supported in a model.{hint}")
