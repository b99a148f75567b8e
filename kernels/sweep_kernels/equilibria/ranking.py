"""The stability of each root in the domain, and the best one so far at each point.

The kernel gives a verdict only where rounding cannot matter. It marks the other roots, which come back to it with the
verdicts of sweep/solvers/stability.py.
"""

from typing import Any

from sweep_kernels.equilibria import choice, invasion
from sweep_kernels.equilibria.chains import inputs_at
from sweep_kernels.equilibria.invasion import invadable
from sweep_kernels.equilibria.tolerances import ROUNDING, SAME_ROOT
from sweep_kernels.lanes.arithmetic import any_lane, where
from sweep_kernels.lanes.jit import jit
from sweep_kernels.lanes.memory import as_bank, load
from sweep_kernels.linear import characteristic, qr
from sweep_kernels.symbolic import expression as symbolic
from sweep_kernels.symbolic.expression import ONE, ZERO, Expr, total, variable, variables
from sweep_kernels.symbolic.logic import at_most, dot, equal, every, finite, greatest, less, negation, some
from sweep_kernels.symbolic.routine import Flag, Routine, Scratch
from sweep_kernels.symbolic.structure import magnitudes
from sweep_kernels.symbolic.system import System

# A root scores one for each state present. Each of these outweighs all that are smaller.
UNINVADABLE, HAS_JACOBIAN, IS_STABLE = 1000, 2000, 4000

# As shares of the Jacobian's scale. The leading eigenvalue is computed to about 1e-15 of that.
SURE_SIGN = 1e-12  # a larger real part has the right sign
SURE_SIZE = 1e-6  # a smaller eigenvalue has under nine digits, or belongs to a multiple root
SURE_DETERMINANT = 1e-9  # of its terms
TIED = 1e-10  # distances that differ by this share are equal, as those of mirror images are


def _valued_states(system: System) -> dict[int, Expr]:
    """The states but for counters, which are NaN."""
    return {i: state for i, state in enumerate(choice.clean_states(system)) if state.op != "const" or state is ZERO}


def _score_if_unstable(system: System) -> Expr:
    present = total(negation(equal(state, 0)) for state in _valued_states(system).values())
    return 1 + present + UNINVADABLE * negation(variable("invaded"))


def _diagonal_size(system: System) -> Expr:
    """The terms on the diagonal cancel at a centre or a branch point, and their rounding stays."""
    return greatest(magnitudes([row[i] for i, row in enumerate(system.jacobian)]))


def _own_scale(system: System) -> Expr:
    """A smaller scale for a slow eigenvalue's error, where the fast ones plainly decay."""
    scale, matrix = variable("scale"), system.jacobian
    if not 1 < system.n <= characteristic.LARGEST_ORDER:
        return scale
    own = characteristic.own_scale(matrix, [magnitudes(row) for row in matrix], variable("real"), variable("imaginary"))
    decaying = less(total(row[i] for i, row in enumerate(matrix)), -SURE_SIZE * scale)
    return symbolic.where(decaying * less(own, scale), own, scale)


def _verdict(system: System) -> Routine:
    """From the leading eigenvalue: the rows of a verdict, and whether rounding may have decided it."""
    select, matrix = symbolic.where, system.jacobian
    real, imaginary = variable("real"), variable("imaginary")
    scale, diagonal = variable("scale"), _diagonal_size(system)
    signed, sized = less(SURE_SIGN * scale, abs(real)), less(SURE_SIZE * scale, abs(real) + imaginary)
    growing = select(less(0, imaginary), choice.OSCILLATORY, choice.UNSTABLE)
    regime = select(signed, select(less(real, 0), choice.STABLE, growing), choice.NEUTRAL)
    known = finite(real, imaginary)
    # Two kinds of neutral root fill whole maps: a planar centre, and one of a continuum, with an empty column.
    centre = at_most(abs(real), ROUNDING * diagonal) * sized if system.n == 2 else ZERO
    empty_column = some(*(equal(total(map(abs, column)), 0) for column in zip(*matrix, strict=True)))
    sure = some(signed * sized, centre, negation(signed) * empty_column, negation(known))
    rows = (real, imaginary, select(known, regime, choice.NONE), variable("even"))
    return Routine("x p real imaginary scale even", (rows, Flag(negation(sure))))


def _may_oscillate(system: System, regime: Expr, even: Expr) -> Expr:
    """Whether a cycle may surround the root, as one does after a Hopf bifurcation.

    Such a root has an even number of unstable eigenvalues. If they are real, as in a relaxation oscillator, it also
    takes a state that drives another and is held back by it.
    """
    matrix = system.jacobian
    feedback = some(*(less(matrix[i][j] * matrix[j][i], 0) for i in range(system.n) for j in range(i)))
    turning = some(equal(regime, choice.OSCILLATORY), equal(regime, choice.UNSTABLE) * feedback)
    return turning * negation(equal(even, 0)) * negation(variable("invaded"))


def _comparison(system: System, whole: System) -> Routine:
    """Stable first, then uninvadable, then more states present, then nearer to the initial state."""
    select, counted = symbolic.where, variable("counted")
    real, imaginary, regime, even = variables("verdict", choice.VERDICT_ROWS)
    best = variables("best", choice.VARIABLES + system.n)
    stable = equal(regime, choice.STABLE)
    score = _score_if_unstable(system) + HAS_JACOBIAN * negation(equal(regime, choice.NONE)) + IS_STABLE * stable

    gaps = [state - whole.start[i] for i, state in _valued_states(system).items()]
    distance = dot(gaps, gaps)
    larger = ZERO  # in the first variable that differs, which breaks a tie
    for mine, held in reversed(list(zip(system.x, best[choice.VARIABLES :], strict=True))):
        larger = select(at_most(abs(mine - held), SAME_ROOT * abs(mine)), larger, less(held, mine))
    tied = at_most(abs(distance - best[choice.DISTANCE]), TIED * distance)
    nearer = select(tied, larger, less(distance, best[choice.DISTANCE]))
    better = counted * some(less(best[choice.SCORE], score), equal(score, best[choice.SCORE]) * nearer)

    own = {choice.GROWTH: real, choice.FREQUENCY: imaginary, choice.REGIME: regime, choice.SCORE: score}
    own |= {choice.DISTANCE: distance, **dict(enumerate(system.x, start=choice.VARIABLES))}
    rows = [select(better, own[row], held) if row in own else held for row, held in enumerate(best)]
    rows[choice.STABLE_COUNT] += counted * stable
    rows[choice.OSCILLATORY_COUNT] += counted * _may_oscillate(system, regime, even)
    return Routine("x p counted invaded verdict best", writes=(tuple(rows),))


def _odd_saddle(system: System) -> Expr:
    """Whether the determinant plainly shows an odd number of unstable eigenvalues."""
    if system.n > characteristic.LARGEST_ORDER:
        return ZERO
    terms = characteristic.constant_terms(system.jacobian)
    return less(total(terms), -SURE_DETERMINANT * total(map(abs, terms)))


def build(system: System, whole: System, nonnegative: bool, can_vanish: tuple[int, ...]) -> tuple[Any, dict[str, Any]]:
    n = system.n
    inside = every(finite(*system.x), *(at_most(0, state) for state in _valued_states(system).values() if nonnegative))
    beaten = less(_score_if_unstable(system) + HAS_JACOBIAN, variable("best", choice.SCORE))
    closed_form = (ZERO,) * 5
    if n <= characteristic.LARGEST_ORDER:
        even = less(0, total(characteristic.constant_terms(system.jacobian)))
        real, imaginary, scale, trusted = characteristic.leading(system.jacobian)
        closed_form = (real, imaginary, scale, even, trusted)
    return rank, {
        **qr.members(n),
        **invasion.members(system, whole, can_vanish),
        "n": n,
        "rows": choice.VARIABLES + n,
        "matrix": Scratch(max(n * n, 2 * n)),
        "inputs": Scratch(system.inputs),
        "one": Routine("", (ONE,)),
        "no_verdict": Routine("", ((ZERO,) * choice.VERDICT_ROWS,)),
        "inside": Routine("x p", (Flag(inside),)),
        "beaten_if_unstable": Routine("x p invaded best", (Flag(beaten),)),
        "odd_saddle": Routine("x p", (Flag(_odd_saddle(system)),)),
        "closed_form": Routine("x p", (*closed_form[:-1], Flag(closed_form[-1]))),
        "jacobian": Routine("x p", writes=(tuple(a for row in system.jacobian for a in row),)),
        "by_qr": _never if n < characteristic.LARGEST_ORDER else qr.leading_by_qr,
        "diagonal_size": Routine("x p", (_diagonal_size(system),)),
        "own_scale": Routine("x p real imaginary scale", (_own_scale(system),)),
        "verdict": _verdict(system),
        "compare": _comparison(system, whole),
    }


@jit
def _never(model: Any, a: Any, n: int) -> Any:
    """Stands where the closed form is always trusted, so that the QR algorithm is not compiled."""
    return a[0], a[0], a[0], a[0]


@jit
def _judge(model: Any, x: Any, p: Any, wanted: Any) -> Any:
    real, imaginary, scale, even, trusted = model.closed_form(x, p)
    if any_lane(wanted & ~trusted):
        a = model.matrix()
        model.jacobian(x, p, a)
        qr_real, qr_imaginary, qr_scale, qr_even = model.by_qr(model, a, model.n)
        real, imaginary = where(trusted, real, qr_real), where(trusted, imaginary, qr_imaginary)
        scale, even = where(trusted, scale, qr_scale), where(trusted, even, qr_even)
    scale += model.diagonal_size(x, p)
    verdict, doubtful = model.verdict(x, p, real, imaginary, scale, even)
    if any_lane(wanted & doubtful & trusted):
        scale = where(doubtful & trusted, model.own_scale(x, p, real, imaginary, scale), scale)
        verdict, doubtful = model.verdict(x, p, real, imaginary, scale, even)
    return verdict, doubtful


@jit
def rank(
    model: Any,
    base: Any,
    varied: Any,
    values: Any,
    roots: Any,
    used: Any,
    verdicts: Any,
    unsure: Any,
    marked: Any,
    best: Any,
    fresh: int,
) -> None:
    """Update `best`, which is (link, row, lane). If it is `fresh`, it holds nothing yet.

    `verdicts` is empty, or (slot, link, row, lane). `marked` is (slot, link), and starts as zeros. Where it becomes 1,
    `unsure`, which is (slot, link, lane), says which roots have no verdict.
    """
    p, links = model.inputs(), len(used)
    for index in range(len(base)):
        p[index] = base[index]
    for link in range(links):
        inputs_at(p, varied, values, link)
        held = as_bank(best, model.one()) + link * model.rows
        for row in range(model.rows if fresh else 0):
            held[row] = 0.0
        for slot in range(used[link]):
            place = slot * links + link
            x = as_bank(roots, model.one()) + place * model.n
            counted = model.inside(x, p)
            if not any_lane(counted):
                continue
            invaded = invadable(model, x, p)
            # A root that adds to neither count, and loses to the best so far, needs no eigenvalue.
            beaten = model.beaten_if_unstable(x, p, invaded, held)
            counted &= ~(beaten & invaded)
            if any_lane(counted & beaten):
                counted &= ~(beaten & model.odd_saddle(x, p))
            if not any_lane(counted):
                continue
            if len(verdicts):
                verdict = load(as_bank(verdicts, model.one()) + place * choice.VERDICT_ROWS, model.no_verdict())
            else:
                verdict, doubtful = _judge(model, x, p, counted)
                if any_lane(counted & doubtful):
                    as_bank(unsure, model.one())[place], marked[slot, link] = where(counted & doubtful, 1, 0), 1
                    counted &= ~doubtful
            model.compare(x, p, counted, invaded, verdict, held, held)
