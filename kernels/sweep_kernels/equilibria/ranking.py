"""The stability of each root in the domain, and the best one so far at each point."""

from typing import Any

from sweep_kernels.equilibria import choice
from sweep_kernels.equilibria.chains import inputs_at
from sweep_kernels.lanes.arithmetic import any_lane, where
from sweep_kernels.lanes.jit import jit
from sweep_kernels.lanes.memory import as_bank
from sweep_kernels.linear import characteristic, qr
from sweep_kernels.symbolic import expression as symbolic
from sweep_kernels.symbolic.expression import ONE, ZERO, Expr, total, variable, variables
from sweep_kernels.symbolic.logic import at_most, dot, equal, every, finite, less, negation, some
from sweep_kernels.symbolic.routine import Flag, Routine, Scratch
from sweep_kernels.symbolic.structure import per_capita
from sweep_kernels.symbolic.system import System

KNOWN, STABLE = 1000, 2000  # a root's score for having a Jacobian, and for being stable


def _present(system: System) -> Expr:
    return 1 + total(negation(equal(state, 0)) for state in choice.clean_states(system))


def _judgement(system: System) -> Routine:
    """Stable before unstable, then more states present, then nearer to the initial state."""
    select, states = symbolic.where, choice.clean_states(system)
    real, imaginary, inside = variable("real"), variable("imaginary"), variable("inside")
    zero = choice.NEUTRAL_SHARE * (variable("scale") + choice.diagonal_size(system))
    known, stable = finite(real, imaginary), less(real, -zero)
    doubtful = at_most(abs(real) + imaginary, 1e6 * zero)
    growing = select(less(0, imaginary), choice.OSCILLATORY, choice.UNSTABLE)
    regime = select(
        stable, choice.STABLE, select(less(zero, real), growing, select(known, choice.NEUTRAL, choice.NONE))
    )
    score = _present(system) + KNOWN * known + STABLE * stable
    initial = variables("p", system.inputs)[system.inputs - len(states) :]
    gaps = [state - start for state, start in zip(states, initial, strict=True)]
    best = variables("best", choice.VARIABLES + system.n)
    # Distances that differ by rounding are a tie, as between mirror images. The larger first variable wins it.
    distance, first = dot(gaps, gaps), choice.VARIABLES
    tied = at_most(abs(distance - best[choice.DISTANCE]), 1e-10 * distance)
    larger = ZERO
    for mine, held in reversed(list(zip(system.x, best[first:], strict=True))):
        larger = select(at_most(abs(mine - held), 1e-6 * abs(mine)), larger, less(held, mine))
    nearer = select(tied, larger, less(distance, best[choice.DISTANCE]))
    better = inside * some(less(best[choice.SCORE], score), equal(score, best[choice.SCORE]) * nearer)
    rows = [
        select(better, *pair)
        for pair in zip((score, distance, doubtful, real, imaginary, regime, ZERO, *system.x), best, strict=True)
    ]
    rows[choice.STABLE_COUNT] = best[choice.STABLE_COUNT] + inside * stable
    return Routine("x p inside real imaginary scale best", writes=(tuple(rows),))


def _outranked(system: System) -> Expr:
    """Whether a root is plainly unstable, with fewer states present than the best so far: it needs no eigenvalue."""
    signs = [equal(x, 0) * less(0, g) for x, g in zip(system.x, per_capita(system), strict=True) if g]
    if system.n <= characteristic.LARGEST_ORDER:
        terms = characteristic.constant_terms(system.jacobian)
        signs.append(less(total(terms), -1e-9 * total(map(abs, terms))))
    return some(*signs) * less(_present(system) + KNOWN, variable("best", choice.SCORE))


def build(system: System, nonnegative: bool) -> tuple[Any, dict[str, Any]]:
    n = system.n
    inside = every(finite(*system.x), *(at_most(0, state) for state in choice.clean_states(system) if nonnegative))
    small = n <= characteristic.LARGEST_ORDER
    *leading, trusted = characteristic.leading(system.jacobian) if small else (ZERO,) * 4
    return rank, {
        **qr.members(n),
        "n": n,
        "rows": choice.VARIABLES + n,
        "matrix": Scratch(max(n * n, 2 * n)),
        "held": Scratch(choice.VARIABLES + n),
        "inputs": Scratch(system.inputs),
        "one": Routine("", (ONE,)),
        "inside": Routine("x p best", (Flag(inside * negation(_outranked(system))),)),
        "leading": Routine("x p", (*leading, Flag(trusted))),
        "jacobian": Routine("x p", writes=(tuple(a for row in system.jacobian for a in row),)),
        "by_qr": _never if n < characteristic.LARGEST_ORDER else qr.leading_by_qr,
        "judge": _judgement(system),
    }


@jit
def _never(model: Any, a: Any, n: int) -> Any:
    """Stands where the closed form is always trusted, so that the QR algorithm is not compiled."""
    return a[0], a[0], a[0]


@jit
def rank(model: Any, base: Any, varied: Any, values: Any, roots: Any, used: Any, best: Any) -> None:
    """Update `best`, which is (row, link, lane) and starts as zeros."""
    p, a, held = model.inputs(), model.matrix(), model.held()
    for index in range(len(base)):
        p[index] = base[index]
    for link in range(len(used)):
        inputs_at(p, varied, values, link)
        for row in range(model.rows):
            held[row] = as_bank(best, model.one())[row * len(used) + link]
        for index in range(used[link]):
            x = as_bank(roots, model.one()) + (index * len(used) + link) * model.n
            inside = model.inside(x, p, held)
            if not any_lane(inside):
                continue
            real, imaginary, scale, trusted = model.leading(x, p)
            if any_lane(inside & ~trusted):
                model.jacobian(x, p, a)
                other = model.by_qr(model, a, model.n)
                real, imaginary = where(trusted, real, other[0]), where(trusted, imaginary, other[1])
                scale = where(trusted, scale, other[2])
            model.judge(x, p, inside, real, imaginary, scale, held, held)
        for row in range(model.rows):
            as_bank(best, model.one())[row * len(used) + link] = held[row]
