"""Elasticities of a trajectory against time, and of its final values, extremes, integrals and events."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from sweep.errors import RunError
from sweep.measures.measure import Settings
from sweep.measures.registry import declared
from sweep.model.model import Model
from sweep.sensitivities.result import Sensitivity
from sweep.solvers.implicit import elasticities
from sweep.solvers.points import Points
from sweep.solvers.to_the_end import sampler
from sweep.solvers.transients import Transients, TransientSolver
from sweep.solvers.variations import follow_variations, with_integrals
from sweep.store.format import free_name
from sweep_kernels.status import OK, STATUS_NAMES
from sweep_kernels.symbolic.derivatives import directional, jacobian
from sweep_kernels.symbolic.expression import ONE, TIME, Expr, evaluate, nodes, variable

RTOL = 1e-11  # unless one is given: it is one trajectory, and derivatives lose a digit or two
ON_TIME = 1e-6  # of the run: a root that Newton's method would move further than this was reached by a jump
DIFFERENCE = 1e-4  # relative step of the central differences, which leaves errors near 1e-7 at RTOL
CORNER = 0.01  # the slopes on the two sides may differ by this share
ROUNDING = 1e-13  # an elasticity this small is what is left of terms that cancel
MAGNIFIED = 1e6  # an elasticity beyond this magnifies the solver's own error to where it shows


@dataclass(frozen=True)
class _Quantity:
    """One output: a feature of the watched formula number `place`."""

    name: str
    feature: str  # "final", one of FEATURES, "crossing_time" or "crossing_state"
    place: int = 0


class _Study:
    def __init__(self, model: Model, inputs: np.ndarray, settings: Settings, by: list[int]) -> None:
        self.model, self.inputs, self.settings, self.by = model, inputs, settings, by
        self.observables = model.observables(settings.observe)
        self.watched = (*model.system.x, *self.observables.values())
        self.condition = model.condition(settings.when) if settings.when else None
        self.solver = TransientSolver(model.system, settings, settings.domain, self.watched)
        self.end = float(settings.t_end or 0)

    def quantities(self) -> Iterator[_Quantity]:
        """Named as in a global study."""
        states, features = self.model.states, declared(self.settings.measure).roles.features
        yield from (_Quantity(state, "final", place) for place, state in enumerate(states))
        for feature in features:
            yield from (_Quantity(f"{feature}:{state}", feature, place) for place, state in enumerate(states))
        if self.condition:
            yield _Quantity(free_name("crossing_time", states), "crossing_time")
        if self.condition and features:
            yield from (_Quantity(f"crossing_state:{x}", "crossing_state", place) for place, x in enumerate(states))
        for place, name in enumerate(self.observables, start=len(states)):
            yield _Quantity(free_name(name, states), "final", place)
            yield from (_Quantity(f"{name}_{feature}", feature, place) for feature in features)

    def measure(self, points: Points) -> tuple[Transients, dict[str, np.ndarray]]:
        """Each feature, as (point, place)."""
        events = sampler(points.count, len(self.model.states), np.empty(0), self.condition, 1)
        found = self.solver.run(points, np.zeros(1, np.int64), [events] if self.condition else [])
        crossing = {"crossing_time": events.out[:, 0, :1], "crossing_state": events.out[:, 0, 1:]}
        return found, {"final": found.final, **found.features, **crossing}

    def along(self, formula: Expr) -> Expr:
        """Its rate of change along the trajectory."""
        system = self.model.system
        return directional([formula], {TIME: ONE, **dict(zip(system.x, system.rhs, strict=True))})[0]

    def slopes(self, formula: Expr, time: float, x: np.ndarray, dx: np.ndarray) -> tuple[float, float, np.ndarray]:
        """The formula's value, its rate of change, and its derivatives by the inputs at a fixed time."""
        n = self.model.system.n
        (partials,) = jacobian([formula], [*self.model.system.x, *(variable("p", at) for at in self.by)])
        value, rate, *rest = evaluate([formula, self.along(formula), *partials], x=x[:n], p=self.inputs, t=[time])
        return value, rate, np.array(rest[:n]) @ dx[:n] + rest[n:]

    def shift(self, formula: Expr, time: float, x: np.ndarray, dx: np.ndarray) -> np.ndarray | None:
        """The derivatives of a time at which the formula is zero. None if it jumps across zero there instead."""
        if time in (0, self.end):
            return np.zeros(len(self.by))
        value, rate, derivative = self.slopes(formula, time, x, dx)
        return -derivative / rate if abs(value) < ON_TIME * self.end * abs(rate) else None

    def derivative(self, quantity: _Quantity, time: float, x: np.ndarray, dx: np.ndarray) -> np.ndarray | None:
        """Of anything but an integral, from the variations at its own time. None where it lies at a jump."""
        formula = self.watched[quantity.place]
        _, rate, at_fixed_time = self.slopes(formula, time, x, dx)
        if quantity.feature == "final":
            return at_fixed_time
        crossing = self.condition if quantity.feature.startswith("crossing") else None
        shift = self.shift(crossing.g if crossing else self.along(formula), time, x, dx)
        if shift is None or "time" in quantity.feature:
            return shift
        return at_fixed_time + rate * shift if crossing else at_fixed_time  # at a turning point the rate is zero

    def differences(self, here: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
        """Each feature's central differences, as (input, place). NaN at a corner or a jump."""
        values = self.inputs[self.by]
        steps = DIFFERENCE * np.where(values != 0, abs(values), 1)
        moved = values[:, None] + np.hstack([np.diag(steps), -np.diag(steps)])
        base = self.inputs.copy()
        for state in self.model.starts:  # so that an initial value keeps following its formula
            place = len(self.model.parameters) + state
            if _follows_formula(self.model, self.inputs, state):
                base[place] = self.model.defaults[place]
        _, features = self.measure(Points(base, tuple(self.by), moved))
        slopes = {}
        for name, values in features.items():
            above, below = np.split(values, 2)
            smooth = abs(above + below - 2 * here[name]) <= CORNER * (abs(above - below) + DIFFERENCE * abs(here[name]))
            slopes[name] = np.where(smooth, (above - below) / (2 * steps[:, None]), np.nan)
        return slopes


def _follows_formula(model: Model, inputs: np.ndarray, state: int) -> bool:
    first = len(model.parameters)
    return bool(
        np.isclose(evaluate([model.starts[state]], x=inputs[first:], p=inputs)[0], inputs[first + state], 1e-14, 0)
    )


def _varied_inputs(model: Model, inputs: np.ndarray) -> list[int]:
    """The parameters, and the initial values that are neither zero nor a formula."""
    first, used = len(model.parameters), set(nodes(model.system.start))
    starts = [
        at
        for at in range(first, len(inputs))
        if inputs[at] != 0
        and variable("p", at) in used
        and not (at - first in model.starts and _follows_formula(model, inputs, at - first))
    ]
    return [*range(first), *starts]


def _time_of(quantity: _Quantity, features: dict[str, np.ndarray], end: float) -> float:
    if quantity.feature.startswith("crossing"):
        return float(features["crossing_time"][0, 0])
    if quantity.feature.endswith(("minimum", "maximum")):
        return float(features[f"time_of_{quantity.feature.removeprefix('time_of_')}"][0, quantity.place])
    return end


@np.errstate(all="ignore")
def trajectory_sensitivity(model: Model, inputs: np.ndarray, settings: Settings) -> Sensitivity:
    """`settings` are those of the measure `final` or `transient`, with the times of the history."""
    by, n = _varied_inputs(model, inputs), len(model.states)
    study = _Study(model, inputs, settings, by)
    found, features = study.measure(Points.single(inputs))
    _require(int(found.status[0]), "trajectory", study.end)
    quantities = list(study.quantities())
    values = np.array([features[each.feature][0, each.place] for each in quantities])
    moments = [_time_of(each, features, study.end) for each in quantities]

    # Integrals become further variables. One of an observable may be negative, whatever the states' domain.
    integrated = [
        q.place for q, value in zip(quantities, values, strict=True) if q.feature == "integral" and np.isfinite(value)
    ]
    system = with_integrals(model.system, tuple(study.watched[place] for place in integrated))
    domain = settings.domain if max(integrated, default=0) < n else "real"
    times = np.unique([*settings.times, *filter(np.isfinite, moments)])
    followed = follow_variations(system, study.solver.integrator.options, domain, inputs, by, times)
    _require(followed.status, "derivatives of the trajectory", study.end)

    derivative, at_jumps = np.full((len(quantities), len(by)), np.nan), []
    for row, (quantity, time) in enumerate(zip(quantities, moments, strict=True)):
        if np.isfinite(values[row]):
            x, dx = (each[np.searchsorted(times, time)] for each in (followed.values, followed.derivatives))
            exact = (
                dx[n + integrated.index(quantity.place)]
                if quantity.feature == "integral"
                else study.derivative(quantity, time, x, dx)
            )
            if exact is None:
                at_jumps.append(row)
            else:
                derivative[row] = exact
    differences = study.differences(features) if at_jumps else {}
    for row in at_jumps:
        derivative[row] = differences[quantities[row].feature][:, quantities[row].place]
    p = inputs[by]
    derivative[(p != 0) & (abs(derivative * p) < ROUNDING * abs(values)[:, None])] = 0

    rows = np.searchsorted(times, settings.times)
    levels, history = followed.values[rows, :n], followed.derivatives[rows, :n]
    history_elasticity = elasticities(history.reshape(-1, len(by)), levels.ravel(), p).reshape(history.shape)
    names = tuple(each.name for each in quantities)
    magnified = abs(history * p).max() > MAGNIFIED * abs(followed.values[:, :n]).max()
    return Sensitivity(
        model=model,
        method="elasticity",
        measure=settings.measure,
        domain=settings.domain,
        fixed=dict(zip(model.input_names, inputs.tolist(), strict=True)),
        outputs=names,
        parameters=tuple(model.input_names[at] for at in by),
        values=values,
        indices={"elasticity": elasticities(derivative, values, p), "derivative": derivative + 0.0},
        notes=tuple(_notes(names, values, derivative, at_jumps, magnified)),
        times=settings.times,
        history={"elasticity": history_elasticity, "derivative": history},
    )


def _require(ending: int, what: str, end: float) -> None:
    if ending != OK:
        cause = STATUS_NAMES[ending].replace("_", " ")
        raise RunError(f"The {what} could not be followed to t = {end:g} ({cause}). Try an earlier --t-end.")


def _notes(
    names: Sequence[str], values: np.ndarray, derivative: np.ndarray, at_jumps: list[int], magnified: bool
) -> Iterator[str]:
    if missing := [name for name, value in zip(names, values, strict=True) if not np.isfinite(value)]:
        yield f"These have no finite value in this run, and so no derivatives: {', '.join(missing)}."
    if at_jumps:
        listed = ", ".join(names[row] for row in at_jumps)
        yield f"These lie at a switch or a reset, so their derivatives are central differences: {listed}."
    if rough := [
        names[row] for row in np.flatnonzero(np.isfinite(values) & ~np.isfinite(derivative).all(axis=1)).tolist()
    ]:
        yield f"These have a corner or a jump here, and so no derivative by some inputs: {', '.join(rough)}."
    if magnified:
        yield (
            "The trajectory magnifies small changes over a million times, as in chaos. It does the same to the "
            "solver's error, so late values and their derivatives may be far off. Try an earlier --t-end."
        )
