"""The one time loop. Each lane has its own point, time and step, and takes up the next point when it is done."""

from dataclasses import replace
from importlib import import_module
from typing import Any

from sweep_kernels.integration import control, explicit, rosenbrock
from sweep_kernels.integration.problem import FIELDS, OUTCOME, POINT, SETTINGS, Problem
from sweep_kernels.integration.tableaus import TABLEAUS
from sweep_kernels.lanes.arithmetic import any_lane, where
from sweep_kernels.lanes.calls import stopped
from sweep_kernels.lanes.jit import jit
from sweep_kernels.lanes.memory import peek, poke
from sweep_kernels.symbolic.expression import Vector, variables
from sweep_kernels.symbolic.routine import Routine, Scratch
from sweep_kernels.symbolic.speed import economised


def build(
    problem: Problem, method: str, nonnegative: bool, observer: str, options: tuple[Any, ...], memory: int
) -> tuple[Any, dict[str, Any]]:
    """`observer` names a module of sweep_kernels.observers, whose `members` take the `options`."""
    problem = replace(problem, rhs=economised(problem.rhs))
    watching = import_module(f"sweep_kernels.observers.{observer}")
    interpolated = watching.INTERPOLATES
    if method == "rosenbrock":
        stepper = rosenbrock.members(problem, interpolated) | control.adaptive(problem, rosenbrock.ERROR_ORDER)
        terms = rosenbrock.DENSE_TERMS
    else:
        tableau, adaptive = TABLEAUS[method](), method != "rk4"
        stepper = explicit.members(problem, tableau, adaptive, interpolated)
        stepper |= control.adaptive(problem, tableau.error_order) if adaptive else control.fixed(problem, nonnegative)
        terms = 3 + len(tableau.dense)
    held: Vector = variables("held", FIELDS + problem.n)
    return march, {
        **stepper,
        **watching.members(problem, terms, *options),
        "n": problem.n,
        "inputs": Scratch(problem.inputs + SETTINGS),
        "lanes": Scratch(FIELDS + problem.n),
        "memory": Scratch(memory),
        "rhs": Routine("t x p", (problem.rhs,)),
        "rows": Scratch(2 + problem.n),
        "unpack": Routine("held k", (held[:FIELDS], held[FIELDS:], variables("k", problem.n))),
    }


@jit
def _exchange(model: Any, lanes: Any, memory: Any, lane: int, record: Any, taking: bool) -> None:
    for index in range(len(record)):
        bank, place = (lanes, index) if index < FIELDS + model.n else (memory, index - FIELDS - model.n)
        if taking:
            poke(bank, place, lane, record[index])
        else:
            record[index] = peek(bank, place, lane)


@jit
def march(model: Any, base: Any, varied: Any, values: Any, records: Any, times: Any, out: Any, stop: Any) -> None:
    """Run each of `records` until it has an outcome. `times` and `out` are the observer's."""
    # `rows` holds each lane's row of `records` (-1 when idle), whether it is new, and its derivative.
    p, lanes, memory, rows = model.inputs(), model.lanes(), model.memory(), model.rows()
    for index in range(len(base)):
        p[index] = base[index]
    for index in range(records.shape[1]):
        if index < FIELDS + model.n:
            lanes[index] = 1
        else:
            memory[index - FIELDS - model.n] = 0
    rows[0], rows[1], waiting = -1, 1, 0
    while not stopped(stop):
        for lane in range(model.width):
            if peek(lanes, OUTCOME, lane) == 0 and peek(rows, 0, lane) >= 0:
                continue
            if peek(rows, 0, lane) >= 0:
                _exchange(model, lanes, memory, lane, records[int(peek(rows, 0, lane))], False)
            poke(rows, 0, lane, waiting if waiting < len(records) else -1)
            if waiting < len(records):
                _exchange(model, lanes, memory, lane, records[waiting], True)
                for index in range(len(varied)):
                    poke(p, varied[index], lane, values[index, int(records[waiting, POINT])])
                poke(rows, 1, lane, 1)
                waiting += 1
        busy = rows[0] >= 0
        if not any_lane(busy):
            return
        record, x, k = model.unpack(lanes, rows + 2)
        k = where(rows[1] == 1, model.rhs(model.plan(record)[0], x, p), k)
        record = model.begin(record, x, k, p)
        while not stopped(stop):
            t, h = model.plan(record)
            y, slope, excess, limited, dense = model.step(model, t, h, x, k, p)
            record, y, accepted = model.judge(record, t, h, x, k, y, excess, limited, p)
            step = accepted & busy, t, h, x, dense
            record, y, slope = model.observe(model, record, memory, p, step, y, slope, (times, out))
            x, k = where(accepted, y, x), where(accepted, slope, k)
            if any_lane(busy & ~model.running(record)):
                break
        lanes[0], lanes[FIELDS], rows[1], rows[2] = record, x, 0, k
