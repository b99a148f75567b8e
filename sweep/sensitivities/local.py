"""Elasticities of an equilibrium's states, its leading growth rate and observables."""

from collections.abc import Iterator, Sequence

import numpy as np

from sweep.errors import RunError
from sweep.measures.measure import Settings
from sweep.measures.registry import make_measure
from sweep.model.counters import steady_system
from sweep.model.model import Model
from sweep.sensitivities.implicit import (
    Linearisation,
    elasticities,
    influential_inputs,
    law_breakers,
    linearise,
    reduced_state,
)
from sweep.sensitivities.result import Sensitivity
from sweep.solvers.points import Points
from sweep.solvers.stability import spectrum_at
from sweep.store.format import free_name
from sweep_kernels.status import OK, STATUS_NAMES
from sweep_kernels.symbolic.expression import evaluate, substitute

_REPEATED = 1e-7  # rounding splits a double eigenvalue by about √ε
_ROUNDING = 1e-13  # of an output or a slope, as a share of the terms that it is made of
_WORDS = {
    "oscillatory": "unstable, and the model spirals away from it",
    "neutral": "neutrally stable",
    "undecided": "of unknown stability",
}


def local_sensitivity(general: Model, inputs: np.ndarray, settings: Settings) -> Sensitivity:
    """At the equilibrium that a map would show for these inputs."""
    model = general.holding(inputs)
    state, regime, stable, cycle_centres = _equilibrium(model, inputs, settings)
    system, varied = steady_system(model), influential_inputs(model)
    names, p = tuple(model.input_names[at] for at in varied), inputs[varied]
    observables = model.observables(settings.observe)
    roots = [
        *system.states,
        *substitute(list(observables.values()), dict(zip(model.system.x, system.states, strict=True))),
    ]
    outputs = list(model.states)
    for name in ("growth_rate", *observables):
        outputs.append(free_name(name, outputs))

    x = reduced_state(model, state)
    point = linearise(system, x, inputs, varied)
    values = evaluate(roots, x=point.x if point else x, p=inputs, t=[np.nan])
    values[: len(state)][state == 0] = 0
    notes = [f"The equilibrium is {regime}."] if regime != "stable" and point else []
    if stable > 1:
        notes.append(f"There are {stable} stable equilibria. This is the one that a map shows: see its values.")
    if stable and cycle_centres:
        notes.append("A cycle may surround another, unstable equilibrium. Check with 'sweep outcomes'.")
    if point is None:
        derivative = np.full((len(outputs), len(varied)), np.nan)
        values = np.insert(values, len(state), spectrum_at(system, x[None], inputs).values[0, 0].real)
        notes.append(
            "The Jacobian is singular or infinite here, as at a fold or a branch point, so the equilibrium has no "
            "derivatives. Move a parameter a little, or give a range to see how the threshold itself moves."
        )
    else:
        growth, slopes = _growth_derivatives(point, notes)
        values = np.insert(values, len(state), growth)
        derivative = np.insert(point.derivatives(roots), len(state), slopes, axis=0)
        derivative[~np.isfinite(derivative) | ~np.isfinite(values)[:, None]] = np.nan
        if (breakers := law_breakers(general, model, inputs, varied)).any():
            derivative[:, breakers] = np.nan
            notes.append(f"Any change in {', '.join(np.array(names)[breakers])} breaks a conservation law.")
        derivative[(p != 0) & (np.abs(derivative * p) < 1e-15 * np.abs(values)[:, None])] = 0  # only rounding
        values[np.abs(values) <= _ROUNDING * np.nansum(np.abs(derivative * p), axis=1)] = 0
        notes += _remarks(outputs, values, np.array(names)[~breakers], p[~breakers], derivative[:, ~breakers])
    indices = {"elasticity": elasticities(derivative, values, p), "derivative": derivative + 0.0}
    fixed = dict(zip(model.input_names, inputs.tolist(), strict=True))
    where = ("elasticity", "equilibrium", settings.domain, fixed)
    return Sensitivity(model, *where, tuple(outputs), names, values, indices, tuple(notes))


def _equilibrium(model: Model, inputs: np.ndarray, settings: Settings) -> tuple[np.ndarray, str, int, int]:
    """The states, the regime in words, and the counts of stable equilibria and of those that a cycle may surround."""
    measure = make_measure(model, Settings(domain=settings.domain))  # with no observables, a scan's kernel serves
    found = measure.compute(Points.single(inputs), np.zeros(1, np.int64))
    state, status = found["equilibrium"][0], int(found["status"][0])
    if status != OK or np.isnan(state).all():
        cause = "" if status == OK else f" ({STATUS_NAMES[status].replace('_', ' ')})"
        raise RunError(
            f"No equilibrium was found in the {settings.domain} domain{cause}, so there are no elasticities. For what "
            "the trajectories do, use --method sobol with --measure final or --measure attractor."
        )
    regime = next(output for output in measure.outputs if output.name == "regime").flags[found["regime"][0]]
    return state, _WORDS.get(regime, regime), int(found["n_stable"][0]), int(found["n_oscillatory"][0])


def _growth_derivatives(point: Linearisation, notes: list[str]) -> tuple[float, np.ndarray]:
    eigenvalues, growth = point.spectrum.values, float(point.spectrum.cleaned[0].real)
    leading = eigenvalues[0]
    level = np.abs(eigenvalues.real - leading.real) <= _REPEATED * abs(leading)
    if np.count_nonzero(level) > (2 if abs(leading.imag) > _REPEATED * abs(leading) else 1):
        notes.append("Several eigenvalues share the largest real part, so the growth rate has a corner here.")
        return growth, np.full(len(point.by), np.nan)
    slopes = point.eigenvalue_derivatives(leading)
    return growth, np.where(np.abs(slopes.real) <= _ROUNDING * np.abs(slopes), 0.0, slopes.real)


def _remarks(
    outputs: Sequence[str], values: np.ndarray, names: np.ndarray, p: np.ndarray, derivative: np.ndarray
) -> Iterator[str]:
    if zero := [name for name, value in zip(names, p, strict=True) if value == 0]:
        yield f"Zero parameters ({', '.join(zero)}) have elasticity 0 whatever their effect: see the plain derivative."
    if zero := [name for name, value in zip(outputs, values, strict=True) if value == 0]:
        yield f"Zero outputs ({', '.join(zero)}) have no elasticity: see the plain derivative."
    for name, value, row in zip(outputs, values, np.isnan(derivative), strict=True):
        if not np.isfinite(value):
            yield f"{name} has no finite value at this equilibrium."
        elif row.any():
            which = "any parameter" if row.all() else ", ".join(names[row])
            yield f"{name} has no finite derivative by {which}."
