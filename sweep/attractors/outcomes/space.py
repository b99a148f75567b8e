"""The state space as the search measures it: the box of starts, and which states are angles, clocks or counters."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sweep.attractors.dynamics import long_run_counters
from sweep.model.angles import find_angles
from sweep.model.box import Box
from sweep.model.counters import steady_laws
from sweep.model.forcing import Forcing, find_forcing
from sweep.model.model import Model
from sweep.solvers.points import Points
from sweep_kernels.symbolic.expression import Expr, Vector, apply, evaluate


@dataclass(frozen=True, eq=False)
class Space:
    """Of one tile. Arrays over states have a row for each of its points."""

    model: Model
    points: Points
    domain: str
    box: Box
    period: str | None = None  # of the forcing, if the user gave it

    def at_points(self, formulas: Vector) -> np.ndarray:
        """Formulas in the inputs, as (point, formula)."""
        values = evaluate(formulas, p=self.points.inputs()).reshape(len(formulas), -1 if formulas else 1)
        return np.broadcast_to(values.T, (self.points.count, len(formulas)))

    def inputs(self, owners: np.ndarray) -> list[np.ndarray]:
        return self.points.chosen(owners).inputs()

    def starting_from(self, owners: np.ndarray, states: np.ndarray) -> Points:
        """Those points, with these initial values in place of their own."""
        first = len(self.model.parameters)
        kept = [place for place, index in enumerate(self.points.varied) if index < first]
        varied = (*(self.points.varied[place] for place in kept), *range(first, first + states.shape[1]))
        return Points(self.points.base, varied, np.vstack([self.points.values[kept][:, owners], states.T]))

    @cached_property
    def own_start(self) -> np.ndarray:
        return self.at_points(self.model.system.start)

    @cached_property
    def limits(self) -> tuple[np.ndarray, np.ndarray]:
        """The low and high end for each state. One that the box leaves out keeps its initial value."""
        low, high = self.own_start.copy(), self.own_start.copy()
        for name, ends in self.box.items():
            place = self.model.states.index(name)
            low[:, place], high[:, place] = ends
        return low, high

    @cached_property
    def scale(self) -> np.ndarray:
        """Each state's size, against which a small value or distance is judged."""
        low, high = self.limits
        size = high if self.domain == "nonnegative" else high - low
        return np.where(size > 0, size, 1.0)

    @cached_property
    def law_weights(self) -> np.ndarray:
        """(point, law, state)"""
        n, laws = len(self.model.states), steady_laws(self.model)
        weights = self.at_points(tuple(weight for law in laws for weight in law.weights))
        return weights.reshape(self.points.count, len(laws), n)

    @cached_property
    def forcing(self) -> Forcing | None:
        return find_forcing(self.model, self.points.base.tolist(), self.points.varied, self.period)

    @cached_property
    def forcing_period(self) -> np.ndarray:
        """At each point; infinite where nothing forces the model."""
        period = np.full(self.points.count, np.inf)
        if self.forcing:
            inputs = self.points.inputs()
            period[:] = np.where(self.forcing.acts(inputs), self.forcing.period(inputs), np.inf)
        return period

    @cached_property
    def telling(self) -> np.ndarray:
        """Which states tell attractors apart: all but the counters, and the phases that only keep the time."""
        telling = np.ones(len(self.model.states), bool)
        phases = self.forcing.phases if self.forcing else ()
        telling[[*long_run_counters(self.model, phases), *phases]] = False
        return telling

    @cached_property
    def turn(self) -> np.ndarray:
        """The period of each state that is an angle, and NaN for the others."""
        angles, turn = find_angles(self.model), np.full(self.own_start.shape, np.nan)
        turn[:, list(angles)] = abs(self.at_points(tuple(angles.values())))
        return turn

    def difference(self, a: np.ndarray, b: np.ndarray, owners: np.ndarray) -> np.ndarray:
        """a − b for rows of states, the short way round for angles, and 0 for the states that tell nothing."""
        gap, turn = a - b, self.turn[owners]
        if np.isfinite(turn).any():
            gap = np.where(np.isnan(turn), gap, gap - turn * np.round(gap / turn))
        return np.where(self.telling, gap, 0.0)

    @cached_property
    def coordinates(self) -> tuple[Vector, np.ndarray]:
        """Formulas that place an orbit, and the state behind each. An angle gives two: its cosine, then its sine."""
        angles, formulas, sources = find_angles(self.model), list[Expr](), list[int]()
        for place in np.flatnonzero(self.telling).tolist():
            state = self.model.system.x[place]
            if place in angles:
                formulas += [apply(part, 2 * math.pi * state / abs(angles[place])) for part in ("cos", "sin")]
            else:
                formulas.append(state)
            sources += [place] * (len(formulas) - len(sources))
        return tuple(formulas), np.array(sources)
