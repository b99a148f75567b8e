"""A case's equations in a peer's own terms, with shared subexpressions kept and fixed parameters folded in."""

import operator
from collections.abc import Callable, Sequence
from typing import Any

from benchmarks.cases import Case
from sweep_kernels.symbolic.derivatives import jacobian
from sweep_kernels.symbolic.expression import Expr, Vector, constant, fold, substitute, variable

ARITHMETIC = {"add": "+", "sub": "-", "mul": "*", "div": "/", "pow": "**"}
OPERATORS = {"div": operator.truediv} | {name: getattr(operator, name) for name in ("add", "sub", "mul", "pow", "neg")}


def equations(case: Case) -> Vector:
    """In `x`, and `q` for the two parameters that vary."""
    inputs = {variable("p", index): constant(value) for index, value in enumerate(case.values.inputs)}
    inputs |= {variable("p", axis.index): variable("q", k) for k, axis in enumerate(case.values.axes)}
    return substitute(case.model.equations, inputs)


def slopes(case: Case) -> Vector:
    """The Jacobian, row by row."""
    return sum(jacobian(equations(case), case.model.system.x), ())


def _number(each: Expr) -> float:
    return int(each.value) if each.value in (2, 3) else each.value  # so that a square is a product


def built(roots: Vector, library: Any, x: Sequence[Any], q: Sequence[Any]) -> list[Any]:
    """By operator overloading, with functions from `library`."""

    def visit(each: Expr, args: list[Any]) -> Any:
        if not each.args:
            return _number(each) if each.op == "const" else {"x": x, "q": q}[each.value[0]][each.value[1]]
        return (OPERATORS.get(each.op) or getattr(library, each.op))(*args)

    return list(fold(roots, visit))


def function(roots: Vector, arguments: str, ending: str) -> Callable[..., Any]:
    """As Python source for numba. `ending` is a statement in which {values} stands for the tuple of results."""
    lines = [f"import math\ndef function({arguments}):"]

    def visit(each: Expr, args: list[str]) -> str:
        if not each.args:
            return f"({_number(each)!r})" if each.op == "const" else f"{each.value[0]}[{each.value[1]}]"
        call = f"-{args[0]}" if each.op == "neg" else f"math.{each.op}({args[0]})"
        lines.append(f"    v{len(lines)} = {ARITHMETIC[each.op].join(args) if each.op in ARITHMETIC else call}")
        return f"v{len(lines) - 1}"

    values = "(" + "".join(f"1.0 * {name}, " for name in fold(roots, visit)) + ")"
    namespace: dict[str, Any] = {}
    exec("\n".join([*lines, "    " + ending.format(values=values)]), namespace)
    return namespace["function"]
