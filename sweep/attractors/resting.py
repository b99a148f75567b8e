"""The phase of an orbit that has all but stopped: is it near an equilibrium that will keep it?"""

from dataclasses import dataclass

import numpy as np

from sweep.attractors.dynamics import Dynamics
from sweep.attractors.found import EQUILIBRIUM
from sweep.attractors.progress import Phase, Progress
from sweep.attractors.trapping import trapped
from sweep.solvers.newton import newton
from sweep.solvers.options import DEFAULT_RTOL
from sweep.solvers.spectrum import spectrum
from sweep.solvers.stability import Inputs, inputs_of, jacobian_sizes, jacobians, rates_and_sizes
from sweep_kernels import status
from sweep_kernels.equilibria.choice import clean_states
from sweep_kernels.symbolic.expression import evaluate
from sweep_kernels.symbolic.structure import magnitudes

# Distances from the equilibrium are relative to each state there, or to its greatest size so far if it is zero there.
FARTHEST = 0.3  # beyond this, samples are too sparse to vouch for a Lyapunov function
NEAR = 3e-3
ARRIVED = 1e-7  # a hundred times the default tolerance
ZERO_ROOT = 1e-13  # of a state's greatest size: rounding in the larger states leaves this much
DOUBLE_ZERO = 1e-9  # the same for a double root, whose state may never have been as large as the others
AT_THRESHOLD = 1e-10  # of a rate's terms: what is left beside such a root, where the other states err by as much
LINEAR = 0.05  # where one step of Newton's method leaves only this share of the distance, the flow is linear
GONE = 1e-20  # of a state's greatest size
UNDERFLOWING = 1e-140  # of it too. Products of smaller states underflow, and Newton's method would stop short of zero.
CLEAR = 1e-6  # a real part above this share of the largest eigenvalue has a sign that rounding cannot change
STEADY_COUNT = 1e-9  # a counter whose rate is below this share of its terms has stopped
LINGERING = 400  # e-folds, in which even a difference of 1e-170 would have led away from an unstable equilibrium
RETEST, CALMER = 1.4, 0.1
NOISE_STEPS = 30  # tolerances: how far an orbit at rest is jittered by steps at the limit of stability


@dataclass(frozen=True)
class Rest:
    """For each orbit, the equilibrium that Newton's method finds from it."""

    states: np.ndarray  # (point, variable); NaN for a counter that goes on growing
    leading: np.ndarray  # the eigenvalue; states that have been zero throughout are left out
    sign: np.ndarray  # of its real part, or 0 where that cannot be told
    distance: np.ndarray
    settled: np.ndarray  # whether the orbit is sure to end there


def check_rest(progress: Progress, which: np.ndarray) -> None:
    if len(which) == 0:
        return
    rest, settling = _judge(progress, which), progress.settling
    progress.phase[which] = Phase.WAITING
    progress.from_stable[which] = np.where(rest.sign < 0, rest.distance, np.inf)
    # The next test waits for a share of the steps so far, and after a false alarm for a calmer orbit too.
    rtol = progress.dynamics.integrator.options.rtol or DEFAULT_RTOL
    false_alarm = which[~(progress.from_stable[which] <= FARTHEST)]
    settling["calm"][false_alarm] = np.maximum(CALMER * settling["calm"][false_alarm], NOISE_STEPS * rtol)
    settling["check"][which, 0] = RETEST * progress.orbits.steps[which]

    # A long implicit step would damp the growth that leads away. That of a rare species is followed exactly.
    invading = ((rest.states == 0) & progress.moving(which) & progress.dynamics.species).any(axis=1)
    leaving = (rest.distance <= NEAR) & (rest.sign > 0) & ~invading
    progress.pacing["longest"][which, 0] = np.where(leaving, 0.5 / abs(rest.leading), np.inf)
    # An orbit can stay on an unstable equilibrium for ever, if it started there or a symmetry keeps it from leaving.
    now = progress.now(which)
    progress.arrived[which] = np.where(
        leaving & (rest.distance <= ARRIVED), np.fmin(progress.arrived[which], now), np.nan
    )
    held = (now - progress.arrived[which]) * rest.leading.real > LINGERING
    _come_to_rest(progress, which, rest, rest.settled | held)


def check_starts(progress: Progress, which: np.ndarray) -> None:
    """An orbit that starts exactly on an equilibrium stays, stable or not."""
    dynamics, states = progress.dynamics, progress.states(which)
    rates = evaluate(dynamics.system.rhs, x=states.T, p=progress.orbits.inputs(which), t=[0]).T
    which = which[(rates[:, ~dynamics.is_counter] == 0).all(axis=1) & (progress.strobe[which] == 0)]
    if len(which) and not (dynamics.system.resets and dynamics.is_counter.any()):
        everything = np.broadcast_to(~dynamics.is_counter, (len(which), dynamics.n))
        rest = judge_rest(dynamics, states[which], progress.orbits.inputs(which), abs(states[which]), everything)
        _come_to_rest(progress, which, rest, np.ones(len(which), bool))


def check_vanishing(progress: Progress, which: np.ndarray) -> None:
    """Species in a ratio that die out together end in 0 / 0, which is no failure."""
    which = which[progress.strobe[which] == 0]
    if len(which):
        rest = _judge(progress, which)
        gone = rest.settled & (rest.distance <= GONE) & (rest.states == 0).any(axis=1)
        _come_to_rest(progress, which, rest, gone)
        progress.found.status[which[gone]] = status.OK


def _judge(progress: Progress, which: np.ndarray) -> Rest:
    inputs, peak = progress.orbits.inputs(which), progress.settling["peak"][which]
    return judge_rest(progress.dynamics, progress.states(which), inputs, peak, progress.moving(which))


def _come_to_rest(progress: Progress, which: np.ndarray, rest: Rest, chosen: np.ndarray) -> None:
    found, which, states = progress.found, which[chosen], rest.states[chosen]
    progress.decide(which, EQUILIBRIUM)
    values = evaluate(progress.dynamics.watched, x=states.T, p=progress.orbits.inputs(which), t=[np.nan]).T
    found.minimum[which] = found.maximum[which] = found.mean[which] = values
    found.state[which] = np.where(np.isnan(states), found.state[which], states)
    found.lyapunov[which], found.present[which], found.peaks[which] = rest.leading.real[chosen], states != 0, np.nan


def judge_rest(dynamics: Dynamics, states: np.ndarray, p: Inputs, peak: np.ndarray, moving: np.ndarray) -> Rest:
    """`peak` is each state's greatest size so far. Only the `moving` ones can change."""
    system = dynamics.steady
    kept = [system.states.index(x) for x in system.x]
    x, peak, moving = states[:, kept], peak[:, kept], moving[:, kept]
    roots = newton(system, np.where(abs(x) <= UNDERFLOWING * peak, 0, x), p, moving=moving)
    root, sloping = _through_singularity(dynamics, x, roots.x, p, peak)
    scale = np.where(abs(root) > ZERO_ROOT * peak, abs(root), peak + (peak == 0))
    distance, after_one_step = ((abs(each - root) / scale).max(axis=1) for each in (x, roots.after_one_step))

    # A state that cannot move is given a rate of decay that is too fast to matter.
    both_move, balance = moving[:, :, None] & moving[:, None], scale[:, None] / scale[:, :, None]
    matrices = np.where(both_move, jacobians(system, sloping, p), 0) * balance
    too_fast = 2 * abs(np.nan_to_num(matrices)).sum(axis=(1, 2)) + 1e-300
    matrices -= (~moving * too_fast[:, None])[:, None] * np.eye(system.n)
    values, vectors = np.full(x.shape, complex(np.nan)), np.zeros(matrices.shape, complex)
    finite = np.isfinite(matrices).all(axis=(1, 2))
    values[finite], vectors[finite] = np.linalg.eig(matrices[finite])
    leading = values[np.arange(len(x)), values.real.argmax(axis=1)]
    sign = np.sign(leading.real)
    unclear = np.flatnonzero(abs(leading.real) <= CLEAR * abs(values).max(axis=1))
    if len(unclear):
        sizes = jacobian_sizes(system, sloping[unclear], inputs_of(p, unclear)) * (both_move * balance)[unclear]
        exact = spectrum(matrices[unclear], np.maximum(sizes, abs(matrices[unclear])))
        leading[unclear], sign[unclear] = exact.values[:, 0], exact.signs[:, 0]

    settled = (distance <= ARRIVED) & ~(sign > 0)
    found, counting = _with_counters(dynamics, evaluate(clean_states(system), x=root.T, p=p).T, states, p)
    # The approach to a double zero is so slow that what it feeds does not stop, so the counters are judged before this.
    if (zeroed := _at_double_zero(dynamics, root, p, peak)) is not root:
        found = np.where(dynamics.is_counter, found, evaluate(clean_states(system), x=zeroed.T, p=p).T)
    # A reset may lie on the way, and a counter that is coming to a stop has yet to count the rest of it.
    early = (sign < 0) & ~counting & (not dynamics.system.resets)
    # Along a real slow direction, a linear flow is sure to arrive. A slow spiral may meet a small cycle first.
    settled |= early & (leading.imag == 0) & (distance <= NEAR) & (after_one_step <= LINEAR * distance + 1e-9)
    rows = np.flatnonzero(early & ~settled & (distance <= FARTHEST))
    if len(rows):
        about = (root[rows], scale[rows] * moving[rows], matrices[rows], values[rows], vectors[rows])
        settled[rows] = trapped(system, x[rows], inputs_of(p, rows), *about)
    return Rest(found, leading, sign, distance, settled)


def _at_double_zero(dynamics: Dynamics, root: np.ndarray, p: Inputs, peak: np.ndarray) -> np.ndarray:
    """The root, with exact zeros where a state is at the very threshold of invasion, as where R0 = 1.

    Zero is a double root there, and rounding stops Newton's method short of it. A state that is merely rare stays:
    either zero is no root, or its rate of invasion there does not cancel to zero.
    """
    tiny = (root != 0) & (abs(root) <= DOUBLE_ZERO * peak)
    rows = np.flatnonzero(tiny.any(axis=1))
    if len(rows) == 0:
        return root
    system, tiny, p = dynamics.steady, tiny[rows], inputs_of(p, rows)
    zeroed = np.where(tiny, 0, root[rows])
    rates, sizes = rates_and_sizes(system, zeroed, p)
    terms = np.diagonal(jacobian_sizes(system, zeroed, p), axis1=1, axis2=2)
    fastest = np.where(tiny, terms, 0).max(axis=1)
    # The eigenvalues among the tiny states are the rates at which they invade together. The others get a large one.
    among_them = tiny[:, :, None] & tiny[:, None]
    block = np.where(among_them, jacobians(system, zeroed, p), fastest[:, None, None] * np.eye(system.n))
    candidate = (abs(rates) <= AT_THRESHOLD * sizes).all(axis=1) & ((terms > 0) | ~tiny).all(axis=1)
    candidate &= np.isfinite(block).all(axis=(1, 2))
    candidate[candidate] = abs(np.linalg.eigvals(block[candidate])).min(axis=1) < AT_THRESHOLD * fastest[candidate]
    exact = root.copy()
    exact[rows[candidate]] = zeroed[candidate]
    return exact


def _through_singularity(
    dynamics: Dynamics, x: np.ndarray, root: np.ndarray, p: Inputs, peak: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The root, and where to take the Jacobian.

    Where species die out together in a ratio such as x / (x + y), the equations have no value at the end. The
    slopes on the way there serve instead.
    """
    gone = (abs(x) <= GONE * peak) & (peak > 0)
    if not gone.any():
        return root, root
    end = np.where(gone, 0, x)
    rates, sizes = rates_and_sizes(dynamics.steady, x, p)
    undefined = np.isnan(evaluate(dynamics.steady.rhs, x=end.T, p=p)).any(axis=0)
    ending = (undefined & gone.any(axis=1) & (gone | (abs(rates) <= ARRIVED * sizes)).all(axis=1))[:, None]
    return np.where(ending, end, root), np.where(ending, x, root)


def _with_counters(dynamics: Dynamics, root: np.ndarray, now: np.ndarray, p: Inputs) -> tuple[np.ndarray, np.ndarray]:
    """The equilibrium, with the present value of each counter that stops there; and whether there is such a one."""
    if not dynamics.is_counter.any():
        return root, np.zeros(len(root), bool)
    root = np.where(dynamics.is_counter, now, root)
    rhs = dynamics.system.rhs
    rates, sizes = (evaluate(each, x=root.T, p=p, t=[0]).T for each in (rhs, magnitudes(rhs)))
    stopping = dynamics.is_counter & (abs(rates) <= STEADY_COUNT * sizes)
    return np.where(dynamics.is_counter & ~stopping, np.nan, root), stopping.any(axis=1)
