"""The one time loop. Each lane has its own point, time and step, and takes up the next point when it is done."""

from collections.abc import Iterator
from dataclasses import replace
from importlib import import_module
from typing import Any

from sweep_kernels.integration import bumps, events, pacing
from sweep_kernels.integration.methods import METHODS
from sweep_kernels.integration.problem import FIELDS, OUTCOME, POINT, SETTINGS, Problem, in_logarithms, with_tangents
from sweep_kernels.integration.stepper import Request, Stepper
from sweep_kernels.lanes.arithmetic import any_lane, where
from sweep_kernels.lanes.calls import stopped
from sweep_kernels.lanes.jit import jit
from sweep_kernels.lanes.memory import peek, poke
from sweep_kernels.observers import chain
from sweep_kernels.observers.table import Observer
from sweep_kernels.symbolic.expression import Expr, Operand, Vector, variable, variables
from sweep_kernels.symbolic.routine import Routine, Scratch
from sweep_kernels.symbolic.speed import economised
from sweep_kernels.symbolic.system import System

# Between batches of steps, each lane keeps its row of `records` (-1 when idle), whether it is new, and its derivative.
ROW, NEW, SLOPE = range(3)


def make_stepper(problem: Problem, request: Request) -> Stepper:
    return import_module(f"sweep_kernels.integration.{METHODS[request.method].module}").stepper(problem, request)


def _formulas(option: Any) -> Iterator[Expr]:
    if isinstance(option, Expr):
        yield option
    elif isinstance(option, tuple):
        for part in option:
            yield from _formulas(part)


def build(
    system: System,
    tangents: tuple[int | None, ...],
    logarithmic: bool,
    request: Request,
    observers: tuple[Observer, ...],
) -> tuple[Any, dict[str, Any]]:
    """`tangents` is as `with_tangents` takes it."""
    problem = Problem.of(system, request.nonnegative)
    # What an observer watches may change faster than the states do, and must not hide inside a step either.
    observed = tuple(each for observer in observers for each in _formulas(observer.options))
    watched = tuple(each for each in observed if "t" in each.vectors)
    found = events.Events.of(problem, system.resets, watched)
    if found:
        problem, request = found.smooth(problem), replace(request, interpolated=True)
    formulas = problem.rhs + (found.sliding.guards + found.switched.watched if found else watched)
    coarse = pacing.too_coarse(problem, formulas)
    untimed = tuple(each for each in observed if each not in watched)
    problem = replace(problem, narrow=bumps.narrow_parts(problem, formulas + untimed))
    if logarithmic and any(observer.relative_tangents for observer in observers):
        problem = with_tangents(in_logarithms(problem), tangents)
    elif logarithmic:
        problem = in_logarithms(with_tangents(problem, tangents))
    else:
        problem = with_tangents(problem, tangents)
    problem = replace(problem, rhs=economised(problem.rhs))
    stepper, rhs = make_stepper(problem, request), Routine("t x p", (problem.rhs,))

    def interpolant(theta: Operand) -> Vector:
        """Across the part of a step that is taken."""
        return stepper.interpolant(theta * variable("dense", stepper.dense_length) if found else theta)

    shared = {"n": problem.n, "plan": stepper.members["plan"]}
    held: Vector = variables("held", FIELDS + problem.n)
    return march, {
        **stepper.members,
        "reuses_slope": stepper.reuses_slope,
        "observers": chain.members(observers, problem, interpolant, shared),
        "pacing": pacing.members(*problem.watching((coarse,))),
        "events": events.members(found, problem, stepper.interpolant, rhs) if found else events.NO_EVENTS,
        "n": problem.n,
        "inputs": Scratch(problem.inputs + SETTINGS + (len(found.kept) if found else 0)),
        "lanes": Scratch(FIELDS + problem.n),
        "memory": Scratch(sum(observer.layout.size for observer in observers)),
        "rhs": rhs,
        "rows": Scratch(SLOPE + problem.n),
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
    """Run each of `records` until it has an outcome. `times` and `out` are for the observers."""
    p, lanes, memory, rows = model.inputs(), model.lanes(), model.memory(), model.rows()
    for index in range(len(base)):
        p[index] = base[index]
    for index in range(records.shape[1]):
        if index < FIELDS + model.n:
            lanes[index] = 1
        else:
            memory[index - FIELDS - model.n] = 0
    rows[ROW], rows[NEW], waiting = -1, 1, 0
    while not stopped(stop):
        for lane in range(model.width):
            if peek(lanes, OUTCOME, lane) == 0 and peek(rows, ROW, lane) >= 0:
                continue
            if peek(rows, ROW, lane) >= 0:
                _exchange(model, lanes, memory, lane, records[int(peek(rows, ROW, lane))], False)
            poke(rows, ROW, lane, waiting if waiting < len(records) else -1)
            if waiting < len(records):
                _exchange(model, lanes, memory, lane, records[waiting], True)
                for index in range(len(varied)):
                    poke(p, varied[index], lane, values[index, int(records[waiting, POINT])])
                poke(rows, NEW, lane, 1)
                waiting += 1
        busy = rows[ROW] >= 0
        if not any_lane(busy):
            return
        record, x, k = model.unpack(lanes, rows + SLOPE)
        model.events.start(model.events, rows[NEW] == 1, record, x, p)
        k = where(rows[NEW] == 1, model.rhs(model.plan(record)[0], x, p), k)
        record = model.begin(record, x, k, p)
        while not stopped(stop):
            t, h = model.plan(record)
            h = model.pacing.pace(model.pacing, busy, t, h, x, p)
            h, y, slope, excess, limited, dense = model.step(model, t, h, x, k, p)
            good = busy & (excess <= 0)
            cut, taken, y, slope, taken_dense = model.events.locate(model.events, good, t, h, x, y, slope, dense, p)
            record, y, accepted = model.judge(record, t, h, taken, x, k, y, excess, limited, p)
            step = accepted & busy, t, taken, x, taken_dense
            record, y, slope = model.observers.observe(model.observers, record, memory, p, step, y, slope, (times, out))
            record, y, slope = model.events.act(model.events, accepted & busy, cut, record, y, slope, p)
            x, k = where(accepted, y, x), where(accepted, slope, k)
            if any_lane(busy & ~model.running(record)):
                break
        lanes[0], lanes[FIELDS], rows[NEW] = record, x, 0
        if model.reuses_slope:
            rows[SLOPE] = k
