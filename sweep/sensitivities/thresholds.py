"""How a bifurcation point P* moves with every other parameter q, from its defining equations."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from sweep.model.counters import steady_system
from sweep.model.model import Model
from sweep.sensitivities.result import Threshold
from sweep.solvers.implicit import (
    elasticities,
    law_breakers,
    linearise,
    partials,
    product,
    reduced_state,
)
from sweep_kernels.symbolic.derivatives import jacobian
from sweep_kernels.symbolic.expression import total, variable, variables
from sweep_kernels.symbolic.system import System

_LOCATED = 1e-9  # the relative error in the place of a point
_NEGLIGIBLE = 100 * _LOCATED  # of the terms in a parameter: less may be due to that error alone
_ROUNDING = 1e-13  # of the sum of a threshold's responses; and of 1, for a threshold that responds to nothing
_TANGENT = 1e-12  # of an eigenvalue's speed: with less of it across the imaginary axis, it only touches that axis
_LEAST_SIZE = 1e-3  # stands for the size of the states at a branch point in the origin


def threshold_sensitivity(
    general: Model, inputs: np.ndarray, name: str, parameters: Sequence[str], point: Mapping[str, Any]
) -> tuple[Threshold, list[str]]:
    """For one of the `points` of a diagram in the parameter `name`, in its JSON form. Also returns any notes."""
    own, varied = general.index(name), [general.index(each) for each in parameters]
    model = general.holding(inputs, (own,))
    p = inputs.copy()
    p[own] = point["parameters"][name]
    x = reduced_state(model, [point["state"][state] for state in model.states])
    broken = np.zeros(len(varied), bool)
    with np.errstate(all="ignore"):
        if point["type"] == "hopf":
            slopes = _hopf(steady_system(model), x, p, own, varied, point["frequency"])
        else:
            slopes, broken = _steady(steady_system(model), x, p, own, varied, branch=point["type"] == "branch")
    broken |= law_breakers(general, model, inputs, varied, (own,))
    others = np.array(varied) != own
    slopes = np.where(others & np.isfinite(slopes) & ~broken, slopes, np.nan)
    response = np.nansum(np.abs(slopes * p[varied]))  # to the same relative change in every parameter, at the most
    slopes[np.abs(slopes) * np.where(p[varied] == 0, 1, np.abs(p[varied])) < _ROUNDING * response] = 0
    value = 0.0 if abs(p[own]) <= max(_LOCATED * response, _ROUNDING) else float(p[own])
    relative = elasticities(slopes[None], np.array([value]), p[varied])[0]
    threshold = Threshold(point["type"], name, value, slopes + 0.0, relative)

    names, notes = np.array(model.input_names)[varied], []
    if (broken & others).any():
        notes.append(
            f"{threshold.name} does not move with {', '.join(names[broken & others])}: any change destroys it."
        )
    if (lacking := np.isnan(slopes) & others & ~broken).any():
        notes.append(f"{threshold.name} is degenerate, and has no derivative by {', '.join(names[lacking])}.")
    if value == 0:
        notes.append(f"{threshold.name} is zero, so it has no elasticity: see the plain derivative.")
    return threshold, notes


def _hopf(system: System, x: np.ndarray, p: np.ndarray, own: int, varied: Sequence[int], omega: float) -> np.ndarray:
    """Re λ(P, q) = 0 along the Hopf curve, so dP*/dq = −Re λ_q / Re λ_P."""
    point = linearise(system, x, p, [own, *varied])
    if point is None:
        return np.full(len(varied), np.nan)
    speed, *slopes = point.eigenvalue_derivatives(1j * omega)
    return -np.real(slopes) / (speed.real if abs(speed.real) > _TANGENT * abs(speed) else np.nan)


def _steady(
    system: System, x: np.ndarray, p: np.ndarray, own: int, varied: Sequence[int], *, branch: bool
) -> tuple[np.ndarray, np.ndarray]:
    """dP*/dq at a fold or a branch point, and which q destroy the point. Here w is the left null vector of f_x.

    At a fold, w·f_P dP + w·f_q dq = 0. A branch point has w·f_P = 0 too, and survives only if w·f_q = 0. It is then
    a regular solution (x, w, P, μ = 0) of f + μw = 0, w·f_x = 0, w·f_P = 0, w·w = 1.
    """
    n, parameter, by = system.n, variable("p", own), [variable("p", at) for at in varied]
    no_slopes, none_destroys = np.full(len(varied), np.nan), np.zeros(len(varied), bool)
    matrix = partials(system.rhs, system.x, x=x, p=p)
    if not np.isfinite(matrix).all():
        return no_slopes, none_destroys
    null = np.linalg.svd(matrix).U[:, -1]
    forcing = partials(system.rhs, [parameter, *by], x=x, p=p)
    push = product(null[None], forcing)[0]  # w·f_P, and then each w·f_q
    if not branch:
        return -push[1:] / push[0], none_destroys

    w, mu = variables("w", n), variable("m")
    projected = total(weight * rate for weight, rate in zip(w, system.rhs, strict=True))
    equations = [
        *(rate + mu * weight for rate, weight in zip(system.rhs, w, strict=True)),
        *jacobian([projected], [*system.x, parameter])[0],
        total(weight * weight for weight in w),
    ]
    unknowns = [*system.x, *w, parameter, mu]
    slopes = partials(equations, [*unknowns, *by], x=x, p=p, w=null, m=np.zeros(1))
    by_unknowns, by_others = np.hsplit(slopes, [len(unknowns)])
    if not np.isfinite(by_unknowns).all() or np.linalg.slogdet(by_unknowns).sign == 0:
        return no_slopes, none_destroys
    row_of_threshold = np.linalg.inv(by_unknowns)[unknowns.index(parameter), None]
    # w·f_q is small against the other terms in q when only the error in the point's place keeps it from zero.
    through_states = np.abs(by_others[n : 2 * n]).max(axis=0) * max(np.abs(x).max(), _LEAST_SIZE)  # from w·f_xq
    terms = np.abs(forcing[:, 1:]).max(axis=0) + through_states
    return -product(row_of_threshold, by_others)[0], np.abs(push[1:]) > _NEGLIGIBLE * terms
