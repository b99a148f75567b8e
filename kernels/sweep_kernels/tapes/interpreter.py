"""Running a tape."""

import math
from typing import Any

import numpy as np
from numba import types

from sweep_kernels.lanes.jit import jit, jit_once
from sweep_kernels.symbolic.operations import CODES


def _codes(names: str) -> list[int]:
    return [CODES[name] for name in names.split()]


ADD, SUB, MUL, DIV, NEG, POW, ABS, SQRT, FLOOR = _codes("add sub mul div neg pow abs sqrt floor")
MIN, MAX, LT, LE, EQ, NE, WHERE, LOOKUP = _codes("min max lt le eq ne where lookup")
EXP, EXPM1, LOG, LOG10, SINH, COSH, TANH = _codes("exp expm1 log log10 sinh cosh tanh")
SIN, COS, TAN, ASIN, ACOS, ATAN, ATAN2 = _codes("sin cos tan asin acos atan atan2")
ERF, ERFC, JN, YN = _codes("erf erfc jn yn")
_jn, _yn = (types.ExternalFunction(name, types.float64(types.int32, types.float64)) for name in ("jn", "yn"))


@jit_once
def _other(op: int, a: float, b: float, c: float) -> float:
    if op == NEG:
        return -a
    if op == POW:
        return a * a if b == 2 else a**b
    if op == EXP:
        return math.exp(a)
    if op == WHERE:
        return b if a != 0 else c
    if op == MIN:
        return a if a < b else b
    if op == MAX:
        return a if a > b else b
    if op == LT:
        return 1.0 * (a < b)
    if op == LE:
        return 1.0 * (a <= b)
    if op == EQ:
        return 1.0 * (a == b)
    if op == NE:
        return 1.0 * (a != b)
    if op == ABS:
        return abs(a)
    if op == SQRT:
        return math.sqrt(a)
    if op == FLOOR:
        return np.floor(a)
    if op == EXPM1:
        return math.expm1(a)
    if op == LOG:
        return math.log(a)
    if op == LOG10:
        return math.log10(a)
    if op == SIN:
        return math.sin(a)
    if op == COS:
        return math.cos(a)
    if op == TAN:
        return math.tan(a)
    if op == ASIN:
        return math.asin(a)
    if op == ACOS:
        return math.acos(a)
    if op == ATAN:
        return math.atan(a)
    if op == ATAN2:
        return math.atan2(a, b)
    if op == SINH:
        return math.sinh(a)
    if op == COSH:
        return math.cosh(a)
    if op == TANH:
        return math.tanh(a)
    if op == ERF:
        return math.erf(a)
    if op == ERFC:
        return math.erfc(a)
    if op == JN:
        return _jn(np.int32(a), b)
    if op == YN:
        return _yn(np.int32(a), b)
    return math.nan


@jit_once
def run(code: np.ndarray, registers: np.ndarray, width: int) -> None:
    """Carry out the instructions on the first `width` columns of the registers."""
    for k in range(len(code)):
        op, y, a, b = code[k, 0], registers[code[k, 1]], registers[code[k, 2]], registers[code[k, 3]]
        if op == MUL:
            for i in range(width):
                y[i] = a[i] * b[i]
        elif (op == ADD) | (op == SUB):
            sign = 1.0 if op == ADD else -1.0
            for i in range(width):
                y[i] = a[i] + sign * b[i]
        elif op == DIV:
            for i in range(width):
                y[i] = a[i] / b[i]
        elif op == LOOKUP:
            first_row, last, row_length = code[k, 2], code[k, 4], registers.shape[1]
            for i in range(width):
                place = last if b[i] > last else int(b[i]) if b[i] > 0 else 0
                y[i] = registers[first_row + place // row_length, place % row_length]
        else:
            for i in range(width):
                y[i] = _other(op, a[i], b[i], registers[code[k, 4], i])


@jit
def _evaluate(
    model: Any, code: np.ndarray, registers: np.ndarray, outputs: np.ndarray, values: np.ndarray, result: np.ndarray
) -> None:
    for first in range(0, len(values), registers.shape[1]):
        width = min(registers.shape[1], len(values) - first)
        for i in range(width):
            for k in range(values.shape[1]):
                registers[k, i] = values[first + i, k]
        run(code, registers, width)
        for i in range(width):
            for k in range(len(outputs)):
                result[first + i, k] = registers[outputs[k], i]


def build() -> tuple[Any, dict[str, Any]]:
    return _evaluate, {}
