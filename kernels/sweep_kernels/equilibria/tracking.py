"""Every root of one face, along a chain of neighbouring points in each lane.

Roots are carried from point to point by Newton's method. Unless their number proves that none is missing, a global
search runs at intervals and wherever a root is lost or hard to carry, as it is near a fold. What the search finds is
carried back along the chain.

`roots` is (slot, link, state, lane), with NaN for no root; `used[link]` counts the slots that are filled in.
"""

from typing import Any

import numpy as np

from sweep_kernels.equilibria import newton as newton_method
from sweep_kernels.equilibria.chains import inputs_at
from sweep_kernels.equilibria.faces import Faces
from sweep_kernels.equilibria.newton import newton
from sweep_kernels.equilibria.seeds import FLOW_STEPS, FLOWS, GUARDED, SHORT_STEPS
from sweep_kernels.lanes.arithmetic import any_lane, where
from sweep_kernels.lanes.calls import stopped
from sweep_kernels.lanes.jit import jit, jit_once
from sweep_kernels.lanes.memory import as_bank, load
from sweep_kernels.linear.elimination import factor, solve
from sweep_kernels.symbolic import expression as symbolic
from sweep_kernels.symbolic.expression import ONE, ZERO, total, variable, variables
from sweep_kernels.symbolic.logic import at_most, dot, equal, greatest, less, some
from sweep_kernels.symbolic.routine import Flag, Routine, Scratch
from sweep_kernels.symbolic.system import System

CARRYING_STEPS = 12  # of Newton's method, from a neighbouring point's root
SEARCHING_STEPS = 50  # from a seed, which may be many decades away
SHORT_REACH = 30.0  # suits saturating equations; polynomial ones do better with no limit
SMOOTH = 0.1  # the most that a third difference of roots may be of the first, for a cubic to predict the next
OUTSIDE = 1e100  # makes a root outside the domain more remote than any inside it
FIRST_PACE = 10  # times the fastest rate: a seed that follows the flow starts with a tenth of its time scale

# Seeds that the roots found so far suggest: far out from the first few, and in line with each pair of the first few.
DISTANCES = np.array([1e-3, 1, 1e2, 1e4, 1e7, 1e10])  # in units of the root's size
SEEDS_BEYOND, ROOTS_LOOKED_BEYOND = 2 * len(DISTANCES), 2
SHARES = np.array([-1, 0.5, 2])  # of the way from one root to the other
PAIRED_ROOTS = 6
ACROSS_FOLD = 0.3  # and each side of every root in the domain, far enough to change the terms by this share

THOROUGH_EVERY = 31  # searches; no divisor of the number of sets of seeds, so that each set has its turn
LARGEST_IN_LINE = 6  # states; a second copy of a larger Newton's method costs more to compile than it saves


def build(system: System, nonnegative: bool) -> tuple[Any, dict[str, Any]]:
    faces, n, select = Faces(system), system.n, symbolic.where
    on, seed, size = variables("on", n), variables("seed", 2 * n), [select(equal(s, 0), 1, s) for s in system.start]
    # The first seed is the initial state itself, zeros and all.
    start = [select(equal(seed[i], 1), system.start[i], size[i]) * seed[i] + seed[n + i] for i in range(n)]
    # The cubic through the last four roots, where they lie on a smooth curve.
    history = zip(*(variables(name, n) for name in "abcd"), strict=True)
    predicted = tuple(
        select(at_most(abs(a - d - 3 * (b - c)), SMOOTH * abs(a - b)), a + 3 * (a - b) - 3 * (b - c) + (c - d), a)
        for a, b, c, d in history
    )
    gaps = [a - b for a, b in zip(system.x, system.start, strict=True)]
    outside = some(*(less(x, 0) for x in system.x)) if nonnegative else ZERO
    rates = [total(abs(row[i] * system.jacobian[i][k]) for i in range(n)) for k, row in enumerate(system.jacobian)]
    # Add a multiple of the root's size to every state, or only to those that are zero.
    lift = variable("distance") * (greatest(map(abs, system.x)) + 1)
    beyond = tuple(x + on[i] * lift * some(variable("all"), equal(x, 0)) for i, x in enumerate(system.x))
    dx, w = variables("dx", n), variables("w", n)
    stride = variable("side") * ACROSS_FOLD / greatest(abs(a * b) for a, b in zip(dx, w, strict=True))
    beside = tuple(x + stride * step for x, step in zip(system.x, dx, strict=True))
    return track, {
        **newton_method.members(faces),
        "inputs": Scratch(system.inputs),
        "one": Routine("", (ONE,)),
        "state": Routine("", ((ZERO,) * n,)),
        "seed": Routine("seed p on", (tuple(select(on[i], start[i], 0) for i in range(n)),)),
        "beyond": Routine("x on distance all", (beyond,)),
        "beside": Routine("x dx w side", (beside,)),
        "predict": Routine("a b c d", (predicted,)),
        "between": Routine("a b share", (tuple(
            a + variable("share") * (b - a) for a, b in zip(variables("a", n), variables("b", n), strict=True)
        ),)),
        "outside": Routine("x", (Flag(outside),)),
        "remoteness": Routine("x p", (select(outside, OUTSIDE, 1) * dot(gaps, gaps),)),
        "pace": Routine("x p", (FIRST_PACE * symbolic.apply("sqrt", greatest(rates)),)),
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
) -> tuple[bool, bool]:
    """Run Newton's method from x, and keep the root. Whether it was new in any lane, and whether it was slow in any."""
    x, weights, error = newton(model, x, p, on, active & (x == x), plan)
    new, slow = x == x, any_lane(error == error)
    for index in range(used[link]):
        new &= ~model.same(x, slot(model, roots, index, link), weights, error)
    waiting = new
    for index in range(roots.shape[0]):
        if not any_lane(waiting):
            return any_lane(new), slow
        place = slot(model, roots, index, link)
        if index == used[link]:
            place[0] = x + np.nan
            used[link] += 1
        vacant = waiting & (place[0] != place[0])
        place[0] = where(vacant, x, load(place, x))
        waiting &= ~vacant
    if any_lane(waiting):
        _displace(model, roots, link, p, x, waiting)
    return any_lane(new & ~waiting), slow


@jit_once
def _solve(
    model: Any, roots: Any, used: Any, link: int, p: Any, on: Any, x: Any, active: Any, plan: Any
) -> tuple[bool, bool]:
    return _solve_in_line(model, roots, used, link, p, on, x, active, plan)


@jit
def _carry(
    model: Any, roots: Any, used: Any, source: int, link: int, p: Any, on: Any, smooth: bool
) -> tuple[bool, bool]:
    """Solve from each root of the link `source`. Whether any gave a new root, and whether any was slow."""
    any_new = any_slow = False
    for index in range(used[source]):
        place = slot(model, roots, index, source)
        x = load(place, model.state())
        if smooth and source >= 3 and index < min(used[source - 1], used[source - 2], used[source - 3]):
            x = model.predict(place, place + -model.n, place + -2 * model.n, place + -3 * model.n)
        plan = (CARRYING_STEPS, 0, model.one(), SHORT_REACH, False)
        # Most of a fine map's time is spent here. In line, the plan is constant, and all that only a search needs goes.
        if smooth and model.n <= LARGEST_IN_LINE:
            new, slow = _solve_in_line(model, roots, used, link, p, on, x, on[0] >= 0, plan)
        else:
            new, slow = _solve(model, roots, used, link, p, on, x, on[0] >= 0, plan)
        any_new, any_slow = any_new or new, any_slow or slow
    return any_new, any_slow


@jit
def _across_fold(model: Any, x: Any, p: Any, on: Any, side: float) -> Any:
    """A seed for the root that would meet this one at a fold. It lies where the Jacobian is nearest to singular."""
    a, swaps, dx = model.matrix(), model.matrix(), model.vector()
    weights = model.linearise(x, p, on, a, dx)[0]
    factor(a, swaps, model.n)
    model.rounding(on, dx)  # any vector with no pattern, which the inverse stretches most in that direction
    solve(a, swaps, dx, model.n)
    return model.beside(x, dx, weights, side)


@jit
def _search(
    model: Any, roots: Any, used: Any, link: int, p: Any, on: Any, bound: float, seeds: Any, plans: Any
) -> bool:
    """From the table's seeds, then from seeds that the roots found so far suggest. Whether any root was new."""
    added, from_table = False, len(plans)
    quick = from_table <= SEEDS_BEYOND
    far_out = 0 if quick else ROOTS_LOOKED_BEYOND * SEEDS_BEYOND
    in_line = len(SHARES) * PAIRED_ROOTS**2
    beside = 2 if quick else 4  # one on each side, and then the same two following the flow
    for number in range(from_table + far_out + in_line + beside * len(roots)):
        index, step_out = divmod(number - from_table, SEEDS_BEYOND)
        pair, share = divmod(number - from_table - far_out, len(SHARES))
        first, second = divmod(pair, PAIRED_ROOTS)
        neighbour, side = divmod(number - from_table - far_out - in_line, beside)
        guarded, rate, reach = 0, model.one(), np.inf
        if number < from_table:
            x = model.seed(as_bank(seeds, model.one()) + 2 * model.n * number, p, on)
            guarded, rate = plans[number, GUARDED], plans[number, FLOWS] * model.pace(x, p)
            reach = SHORT_REACH if plans[number, SHORT_STEPS] else np.inf
        elif pair < 0 and index < used[link]:  # a root that draws in most seeds hides those far out from it
            x = model.beyond(slot(model, roots, index, link), on, DISTANCES[step_out // 2], step_out % 2)
        elif 0 <= neighbour < used[link]:
            x = load(slot(model, roots, neighbour, link), model.state())
            inside = (x == x) & ~model.outside(x)
            if not any_lane(inside):
                continue
            x = where(inside, _across_fold(model, x, p, on, 2.0 * (side % 2) - 1), np.nan)
            if side >= 2:  # an attractor lies on each side of a saddle
                guarded, rate = FLOW_STEPS, model.pace(x, p)
        elif neighbour < 0 <= pair and first < second < used[link]:  # a saddle lies between two attractors
            one, other = slot(model, roots, first, link), slot(model, roots, second, link)
            x = model.between(one, other, SHARES[share])
            if quick:
                x = where(model.outside(one) | model.outside(other), np.nan, x)
                if not any_lane(x == x):
                    continue
        else:
            continue
        wanting = (_count(model, roots, used, link) < bound) & (on[0] >= 0)
        if not any_lane(wanting):
            break
        plan = (guarded + SEARCHING_STEPS, guarded, rate, reach, True)
        added |= _solve(model, roots, used, link, p, on, x, wanting, plan)[0]
    return added


@jit
def _spread(model: Any, varied: Any, values: Any, roots: Any, used: Any, here: int, last: int, p: Any, on: Any) -> None:
    """Carry the roots at `here` both ways, up to the link `last`, for as long as they are new."""
    for direction in (-1, 1):
        source = here
        while 0 <= source + direction <= last:
            inputs_at(p, varied, values, source + direction)
            if not _carry(model, roots, used, source, source + direction, p, on, False)[0]:
                break
            source += direction


@jit
def _unchanged(model: Any, values: Any, relevant: Any, link: int) -> bool:
    """Whether the inputs that the face's equations hold are those of the link before, in every lane."""
    for index in relevant:
        place = as_bank(values, model.one()) + (index * values.shape[1] + link)
        if any_lane(place[0] != place[-1]):
            return False
    return True


@jit
def _take_hints(model: Any, varied: Any, values: Any, hints: Any, roots: Any, used: Any, p: Any, on: Any) -> None:
    for link in range(len(used)):
        inputs_at(p, varied, values, link)
        for index in range(len(hints)):
            x = load(slot(model, hints, index, link), model.state())
            if any_lane(x == x):
                _solve(model, roots, used, link, p, on, x, x == x, (SEARCHING_STEPS, 0, model.one(), np.inf, True))


@jit
def track(
    model: Any,
    base: Any,
    varied: Any,
    values: Any,
    faces: Any,
    relevant: Any,
    bound: float,
    spacing: int,
    few: int,
    seeds: Any,
    plans: Any,
    hints: Any,
    roots: Any,
    used: Any,
    stop: Any,
) -> int:
    """Fill `roots` and `used`. Gives 1 if some point may hold fewer roots than `bound`.

    `faces` is (link or 1, state, lane): 1 for present, 0 for absent, and -1 throughout to pass over a point.
    `relevant` lists the places in `varied` of the inputs that matter on the face.
    Searches are `spacing` links apart. Between thorough ones they use only the first `few` seeds of their set.
    `hints` is laid out as `roots` is. If there are any, the call only adds the roots that they lead to.
    """
    p, links, one_face = model.inputs(), len(used), len(faces) == 1
    for index in range(len(base)):
        p[index] = base[index]
    on = as_bank(faces, model.one())
    if len(hints):
        _take_hints(model, varied, values, hints, roots, used, p, on)
        return 1
    searches, short, held_before = 0, False, 0 * model.one()
    for link in range(links):
        if one_face and link > 0 and not any_lane(held_before < bound) and _unchanged(model, values, relevant, link):
            used[link] = used[link - 1]
            for index in range(used[link]):
                slot(model, roots, index, link)[0] = load(slot(model, roots, index, link - 1), model.state())
            continue
        used[link], slow = 0, False
        inputs_at(p, varied, values, link)
        if not one_face:
            on = as_bank(faces, model.one()) + link * model.n
        elif link > 0:
            slow = _carry(model, roots, used, link - 1, link, p, on, spacing > 1)[1]
        held = _count(model, roots, used, link)
        near_fold = one_face and spacing > 1 and (slow or any_lane(held < held_before))
        if near_fold or link % spacing == 0 or link == links - 1:
            if stopped(stop):
                return 1
            for here in range(link, link - 2 if near_fold else link - 1, -1):  # on both sides of a fold
                inputs_at(p, varied, values, here)
                chosen = plans[: len(plans) if one_face and searches % THOROUGH_EVERY == 0 else few]
                searches += 1
                added = _search(model, roots, used, here, p, on, bound, seeds[searches % len(seeds)], chosen)
                if added and one_face:
                    _spread(model, varied, values, roots, used, here, link, p, on)
            held = _count(model, roots, used, link)
        held_before = held
        short |= any_lane(held < bound)
    if short:  # a later search may have made up for it
        for link in range(links):
            if any_lane(_count(model, roots, used, link) < bound):
                return 1
    return 0
