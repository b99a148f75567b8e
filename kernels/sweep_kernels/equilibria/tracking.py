"""Every root of one face, along a chain of neighbouring points in each lane.

Roots are carried from point to point by Newton's method. Unless their number proves that none is missing, a global
search runs at intervals and wherever a root is lost, and what it finds is carried back along the chain.

`roots` is (slot, link, state, lane), with NaN for no root; `used[link]` counts the slots that are filled in.
"""

from typing import Any

import numpy as np

from sweep_kernels.equilibria import newton as newton_method
from sweep_kernels.equilibria.chains import inputs_at
from sweep_kernels.equilibria.faces import Faces
from sweep_kernels.equilibria.newton import newton
from sweep_kernels.lanes.arithmetic import any_lane, where
from sweep_kernels.lanes.calls import stopped
from sweep_kernels.lanes.jit import jit, jit_once
from sweep_kernels.lanes.memory import as_bank, load
from sweep_kernels.symbolic import expression as symbolic
from sweep_kernels.symbolic.expression import ONE, ZERO, total, variable, variables
from sweep_kernels.symbolic.logic import at_most, dot, equal, greatest, less, some
from sweep_kernels.symbolic.routine import Routine, Scratch
from sweep_kernels.symbolic.system import System

CARRYING_STEPS = 12
SEARCHING_STEPS = 50
SHORT_REACH = 30.0  # suits saturating equations; polynomial ones do better with no limit
LADDER = np.array([1e-3, 1, 1e2, 1e4, 1e7, 1e10])
RUNGS, LADDERED_SLOTS = 2 * len(LADDER), 2
LARGEST_IN_LINE = 6  # states
PAIRED_SLOTS = 6
THOROUGH_EVERY = 31


def build(system: System, nonnegative: bool) -> tuple[Any, dict[str, Any]]:
    faces, n, select = Faces(system), system.n, symbolic.where
    on, seed, size = variables("on", n), variables("seed", 2 * n), [select(equal(s, 0), 1, s) for s in system.start]
    # The first seed is the initial state itself, zeros and all.
    start = [select(equal(seed[i], 1), system.start[i], size[i]) * seed[i] + seed[n + i] for i in range(n)]
    # The cubic through the last four roots, where they lie on a smooth curve.
    history = zip(*(variables(name, n) for name in "abcd"), strict=True)
    predicted = tuple(
        select(at_most(abs(a - d - 3 * (b - c)), 0.1 * abs(a - b)), a + 3 * (a - b) - 3 * (b - c) + (c - d), a)
        for a, b, c, d in history
    )
    gaps = [a - b for a, b in zip(system.x, system.start, strict=True)]
    outside = some(*(less(x, 0) for x in system.x)) if nonnegative else ZERO
    rates = [total(abs(row[i] * system.jacobian[i][k]) for i in range(n)) for k, row in enumerate(system.jacobian)]
    # Add a multiple of the root's size to every state, or only to those that are zero.
    lift = variable("rung") * (greatest(map(abs, system.x)) + 1)
    beyond = tuple(x + on[i] * lift * some(variable("all"), equal(x, 0)) for i, x in enumerate(system.x))
    return track, {
        **newton_method.members(faces),
        "inputs": Scratch(system.inputs),
        "one": Routine("", (ONE,)),
        "state": Routine("", ((ZERO,) * n,)),
        "seed": Routine("seed p on", (tuple(select(on[i], start[i], 0) for i in range(n)),)),
        "beyond": Routine("x on rung all", (beyond,)),
        "predict": Routine("a b c d", (predicted,)),
        "between": Routine("a b share", (tuple(
            a + variable("share") * (b - a) for a, b in zip(variables("a", n), variables("b", n), strict=True)
        ),)),
        "remoteness": Routine("x p", (select(outside, 1e100, 1) * dot(gaps, gaps),)),
        "pace": Routine("x p", (10 * symbolic.apply("sqrt", greatest(rates)),)),
    }  # fmt: skip


@jit
def slot(model: Any, roots: Any, index: int, link: int) -> Any:
    return as_bank(roots, model.one()) + (index * roots.shape[1] + link) * model.n


@jit
def _count(model: Any, roots: Any, used: Any, link: int) -> Any:
    count = 0 * model.one()
    for index in range(used[link]):
        first = slot(model, roots, index, link)[0]
        count += where(first == first, 1, 0)
    return count


@jit_once
def _displace(model: Any, roots: Any, link: int, p: Any, x: Any, new: Any) -> None:
    """With every slot taken, keep the roots that lie in the domain and nearest to the initial state."""
    for index in range(roots.shape[0]):
        held = load(slot(model, roots, index, link), x)
        better = new & (model.remoteness(x, p) < model.remoteness(held, p))
        slot(model, roots, index, link)[0], x = where(better, x, held), where(better, held, x)


@jit
def _solve_in_line(
    model: Any, roots: Any, used: Any, link: int, p: Any, on: Any, x: Any, active: Any, plan: Any
) -> bool:
    """Run Newton's method from x, and keep the root. Whether it was new in any lane."""
    x, weights, doubt = newton(model, x, p, on, active & (x == x), plan)
    new = x == x
    for index in range(used[link]):
        new &= ~model.same(x, slot(model, roots, index, link), weights, doubt)
    waiting = new
    for index in range(roots.shape[0]):
        if not any_lane(waiting):
            return any_lane(new)
        place = slot(model, roots, index, link)
        if index == used[link]:
            place[0] = x + np.nan
            used[link] += 1
        vacant = waiting & (place[0] != place[0])
        place[0] = where(vacant, x, load(place, x))
        waiting &= ~vacant
    if any_lane(waiting):
        _displace(model, roots, link, p, x, waiting)
    return any_lane(new & ~waiting)


@jit_once
def _solve(model: Any, roots: Any, used: Any, link: int, p: Any, on: Any, x: Any, active: Any, plan: Any) -> bool:
    return _solve_in_line(model, roots, used, link, p, on, x, active, plan)


@jit
def _carry(model: Any, roots: Any, used: Any, source: int, link: int, p: Any, on: Any, smooth: bool) -> bool:
    added = False
    for index in range(used[source]):
        place = slot(model, roots, index, source)
        x = load(place, model.state())
        if smooth and source >= 3 and index < min(used[source - 1], used[source - 2], used[source - 3]):
            x = model.predict(place, place + -model.n, place + -2 * model.n, place + -3 * model.n)
        plan = (CARRYING_STEPS, 0, model.one(), SHORT_REACH, False)
        if smooth and model.n <= LARGEST_IN_LINE:  # the hot path, which then sheds all that only a search needs
            added |= _solve_in_line(model, roots, used, link, p, on, x, on[0] >= 0, plan)
        else:
            added |= _solve(model, roots, used, link, p, on, x, on[0] >= 0, plan)
    return added


@jit
def _search(
    model: Any, roots: Any, used: Any, link: int, p: Any, on: Any, bound: float, seeds: Any, plans: Any
) -> bool:
    """From the table's seeds, then from seeds that the roots found so far suggest."""
    added, ladders = False, LADDERED_SLOTS * RUNGS * (len(plans) > RUNGS)
    for number in range(len(plans) + ladders + 3 * PAIRED_SLOTS**2):
        index, rung = divmod(number - len(plans), RUNGS)
        pair, turn = divmod(number - len(plans) - ladders, 3)
        first, second = divmod(pair, PAIRED_SLOTS)
        guarded, rate, reach = 0, model.one(), np.inf
        if number < len(plans):
            x, guarded = model.seed(as_bank(seeds, model.one()) + 2 * model.n * number, p, on), plans[number, 0]
            rate, reach = plans[number, 1] * model.pace(x, p), SHORT_REACH if number % 4 < 2 else np.inf
        elif pair < 0 and index < used[link]:  # a root that draws in most seeds hides those far out from it
            x = model.beyond(slot(model, roots, index, link), on, LADDER[rung // 2], rung % 2)
        elif pair >= 0 and first < second < used[link]:  # a saddle lies between two attractors; folds make neighbours
            x = model.between(slot(model, roots, first, link), slot(model, roots, second, link), 1.5 * turn - 1)
        else:
            continue
        wanting = (_count(model, roots, used, link) < bound) & (on[0] >= 0)
        if not any_lane(wanting):
            break
        added |= _solve(
            model, roots, used, link, p, on, x, wanting, (guarded + SEARCHING_STEPS, guarded, rate, reach, True)
        )
    return added


@jit
def track(
    model: Any,
    base: Any,
    varied: Any,
    values: Any,
    faces: Any,
    bound: float,
    spacing: int,
    few: int,
    seeds: Any,
    plans: Any,
    roots: Any,
    used: Any,
    stop: Any,
) -> None:
    """`faces` is (link or 1, state, lane): 1 for present, 0 for absent, and -1 throughout to pass over a point.

    Searches are `spacing` links apart. Between thorough ones they use only the first `few` seeds of their set.
    """
    p, links, shared = model.inputs(), len(used), len(faces) == 1
    for index in range(len(base)):
        p[index] = base[index]
    on, searches = as_bank(faces, model.one()), 0
    for link in range(links):
        used[link] = 0
        inputs_at(p, varied, values, link)
        if not shared:
            on = as_bank(faces, model.one()) + link * model.n
        lost = False
        if shared and link > 0:
            _carry(model, roots, used, link - 1, link, p, on, spacing > 1)
            lost = any_lane(_count(model, roots, used, link) < _count(model, roots, used, link - 1))
        if not (lost or link % spacing == 0 or link == links - 1):
            continue
        if stopped(stop):
            return
        for here in range(link, link - 2 if lost and spacing > 1 else link - 1, -1):  # on both sides of a loss
            inputs_at(p, varied, values, here)
            chosen = plans[: len(plans) if shared and searches % THOROUGH_EVERY == 0 else few]
            searches += 1
            if not _search(model, roots, used, here, p, on, bound, seeds[searches % len(seeds)], chosen) or not shared:
                continue
            for direction in (-1, 1):
                source = here
                while 0 <= source + direction <= link:
                    inputs_at(p, varied, values, source + direction)
                    if not _carry(model, roots, used, source, source + direction, p, on, False):
                        break
                    source += direction
