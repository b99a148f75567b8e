"""Elasticities of an equilibrium's states, its leading growth rate and observables."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from sweep.errors import RunError
from sweep.measures.measure import Settings
from sweep.measures.registry import make_measure
from sweep.model.counters import steady_system
from sweep.model.model import Model
from sweep.sensitivities.result import Sensitivity
from sweep.solvers.implicit import (
    Linearisation,
    elasticities,
    influential_inputs,
    law_breakers,
    linearise,
    reduced_state,
)
from sweep.solvers.points import Points
from sweep.solvers.stability import spectrum_at
from sweep.store.format import free_name
from sweep_kernels.status import OK, STATUS_NAMES
from sweep_kernels.symbolic.expression import evaluate, substitute

_REPEATED = 1e-7  # rounding splits a double eigenvalue by about √ε
_ROUNDING = 1e-13  # of an output or a slope, as a share of the terms that it is made of
_LAST_DIGIT = 1e-15  # an elasticity below this does not move the output's last digit
_WORDS = {
    "oscillatory": "unstable, and the model spirals away from it",
    "neutral": "neutrally stable",
    "undecided": "of unknown stability",
}


class _Shown(NamedTuple):
    """The equilibrium that a map shows."""

    state: np.ndarray
    regime: str  # in words
    n_stable: int
    n_oscillatory: int  # equilibria that a cycle may surround


def local_sensitivity(general: Model, inputs: np.ndarray, settings: Settings) -> Sensitivity:
    """At the equilibrium that a map would show for these inputs."""
    model = general.holding(inputs)  # which may conserve more at these values, as with no births
    shown = _equilibrium(model, inputs, settings)
    system, varied = steady_system(model), influential_inputs(model)
    names, p = np.array(model.input_names)[varied], inputs[varied]

    # The outputs are the states, the growth rate and the observables. All but the growth rate have a formula.
    observables, growth_place = model.observables(settings.observe), len(model.states)
    in_variables = dict(zip(model.system.x, system.states, strict=True))
    formulas = [*system.states, *substitute(list(observables.values()), in_variables)]
    outputs = list(model.states)
    for name in ("growth_rate", *observables):
        outputs.append(free_name(name, outputs))

    x = reduced_state(model, shown.state)
    point = linearise(system, x, inputs, varied)
    values = evaluate(formulas, x=point.x if point else x, p=inputs, t=[np.nan])
    values[np.flatnonzero(shown.state == 0)] = 0
    notes = [f"The equilibrium is {shown.regime}."] if shown.regime != "stable" and point else []
    if shown.n_stable > 1:
        notes.append(f"There are {shown.n_stable} stable equilibria. This is the one that a map shows: see its values.")
    if shown.n_stable and shown.n_oscillatory:
        notes.append("A cycle may surround another, unstable equilibrium. Check with 'sweep outcomes'.")
    if point is None:
        derivative = np.full((len(outputs), len(varied)), np.nan)
        values = np.insert(values, growth_place, spectrum_at(system, x[None], inputs).values[0, 0].real)
        notes.append(
            "The Jacobian is singular or infinite here, as at a fold or a branch point, so the equilibrium has no "
            "derivatives. Move a parameter a little, or give a range to see how the threshold itself moves."
        )
    else:
        growth, slopes = _growth_derivatives(point, notes)
        values = np.insert(values, growth_place, growth)
        derivative = np.insert(point.derivatives(formulas), growth_place, slopes, axis=0)
        derivative[~np.isfinite(derivative) | ~np.isfinite(values)[:, None]] = np.nan
        if (breakers := law_breakers(general, model, inputs, varied)).any():
            derivative[:, breakers] = np.nan
            notes.append(f"Any change in {', '.join(names[breakers])} breaks a conservation law.")
        _clear_rounding(values, derivative, p)
        notes += _remarks(outputs, values, names[~breakers], p[~breakers], derivative[:, ~breakers])
    return Sensitivity(
        model=model,
        method="elasticity",
        measure="equilibrium",
        domain=settings.domain,
        fixed=dict(zip(model.input_names, inputs.tolist(), strict=True)),
        outputs=tuple(outputs),
        parameters=tuple(names.tolist()),
        values=values,
        indices={"elasticity": elasticities(derivative, values, p), "derivative": derivative + 0.0},
        notes=tuple(notes),
    )


def _clear_rounding(values: np.ndarray, derivative: np.ndarray, p: np.ndarray) -> None:
    """Set to 0, in place, the derivatives and then the outputs that are only what is left of terms that cancel."""
    derivative[(p != 0) & (np.abs(derivative * p) < _LAST_DIGIT * np.abs(values)[:, None])] = 0
    values[np.abs(values) <= _ROUNDING * np.nansum(np.abs(derivative * p), axis=1)] = 0


def _equilibrium(model: Model, inputs: np.ndarray, settings: Settings) -> _Shown:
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
    return _Shown(state, _WORDS.get(regime, regime), int(found["n_stable"][0]), int(found["n_oscillatory"][0]))


def _growth_derivatives(point: Linearisation, notes: list[str]) -> tuple[float, np.ndarray]:
    """The largest real part of an eigenvalue, and its derivatives. It has none where two modes tie for the lead."""
    eigenvalues, growth = point.spectrum.values, float(point.spectrum.cleaned[0].real)
    leading = eigenvalues[0]
    in_its_mode = 2 if abs(leading.imag) > _REPEATED * abs(leading) else 1  # a conjugate pair moves as one
    if np.count_nonzero(np.abs(eigenvalues.real - leading.real) <= _REPEATED * abs(leading)) > in_its_mode:
        notes.append("Several eigenvalues share the largest real part, so the growth rate has a corner here.")
        return growth, np.full(len(point.by), np.nan)
    slopes = point.eigenvalue_derivatives(leading)
    return growth, np.where(np.abs(slopes.real) <= _ROUNDING * np.abs(slopes), 0.0, slopes.real)


def _remarks(
    outputs: Sequence[str], values: np.ndarray, names: np.ndarray, p: np.ndarray, derivative: np.ndarray
) -> Iterator[str]:
    """Why some elasticities are 0 or missing."""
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
