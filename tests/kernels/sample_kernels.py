"""Small kernels that exercise the compiler."""

from sweep_kernels.integration.stepper import Request
from sweep_kernels.integration.time_loop import make_stepper
from sweep_kernels.lanes.arithmetic import any_lane, where
from sweep_kernels.lanes.jit import jit
from sweep_kernels.lanes.memory import as_bank, join, load
from sweep_kernels.linear import characteristic, qr
from sweep_kernels.symbolic.expression import ZERO, variables
from sweep_kernels.symbolic.routine import Routine


@jit
def _clip_in_lanes(model, x, out):
    like = model.zero()
    values = model.f(as_bank(x, like))
    as_bank(out, like)[0] = where(values < 0, 0, values)
    return any_lane(values < 0)


def clipped(expression):
    return _clip_in_lanes, {"f": Routine("x", (expression,)), "zero": Routine("", (ZERO,))}


@jit
def _evaluate(model, x, out):
    model.f(x, out)


def scalar(expressions):
    return _evaluate, {"f": Routine("x", writes=(expressions,))}


@jit
def _one_step(model, t, h, x, p, out):
    like = model.zero()
    t, h, x = t + like, h + like, load(as_bank(x, like), model.rhs(t, as_bank(x, like), p))
    h, y, _, _, _, dense = model.step(model, t, h, x, model.rhs(t, x, p), p)
    as_bank(out, like)[0] = join(y, model.between(h, x, dense))


def stepper(problem, method, order=0):
    """One step, and its dense output at θ = 0.3."""
    made = make_stepper(problem, Request(method, order=order))
    between = Routine("h x dense", (made.interpolant(0.3),))
    rhs = Routine("t x p", (problem.rhs,))
    return _one_step, {**made.members, "n": problem.n, "rhs": rhs, "between": between, "zero": Routine("", (ZERO,))}


@jit
def _spectra(model, a, n):
    for batch in range(len(a)):
        qr.eigenvalues(model, as_bank(a[batch], model.complex_zero()), n)


def spectra(largest):
    return _spectra, qr.members(largest)


@jit
def _leading(model, a, out):
    like = model.zero()
    for batch in range(len(a)):
        model.leading(as_bank(a[batch], like), as_bank(out[batch], like))


def closed_form(n):
    entries = variables("x", n * n)
    results = characteristic.leading([entries[i * n : (i + 1) * n] for i in range(n)])
    return _leading, {"leading": Routine("x", writes=(results,)), "zero": Routine("", (ZERO,))}
