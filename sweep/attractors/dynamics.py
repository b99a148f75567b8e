"""A model as the classifier integrates it: without its phases, and with its angles and counters known."""

from dataclasses import replace

import numpy as np

from sweep.model.absence import vanishing_states
from sweep.model.angles import find_angles
from sweep.model.counters import counters, passive_states, steady_laws, steady_system
from sweep.model.forcing import Forcing
from sweep.model.model import Model
from sweep.solvers.integrator import Integrator, Orbits
from sweep.solvers.options import SolverOptions
from sweep_kernels.integration.problem import in_logarithms
from sweep_kernels.observers import table
from sweep_kernels.symbolic.expression import TIME, ZERO, Vector, evaluate, substitute
from sweep_kernels.symbolic.system import System

UNBOUNDED_SIZE = 1e50
SHORT_STEPS = 4  # those of order 5 or less, to one of the Taylor method
STIFF_PATIENCE = 400  # steps: long enough that an orbit which is merely coming to rest does so first


def _lawless(model: Model, phases: tuple[int, ...]) -> bool:
    """A conservation law is of no use if it holds an angle, which is turned back, or a phase, which never rests."""
    return bool(phases) or any(law.weights[place] is not ZERO for law in model.laws for place in find_angles(model))


def long_run_counters(model: Model, phases: tuple[int, ...]) -> tuple[int, ...]:
    """The states that take no part in an attractor, such as the work done on a pendulum that goes round."""
    return passive_states(model.system) if _lawless(model, phases) else counters(model)


class Dynamics:
    """The variables are the model's states, less the phases that `forcing` has turned into time.

    `watched` holds the variables, and then the observables.
    """

    def __init__(
        self, model: Model, forcing: Forcing | None, options: SolverOptions, domain: str, observables: Vector
    ) -> None:
        self.forced, self.phases = forcing is not None, forcing.phases if forcing else ()
        self.system = system = forcing.system if forcing else model.system
        self.n = system.n
        self.places = [i for i in range(len(model.states)) if i not in self.phases]  # of the variables among the states
        self.integrator = Integrator(system, options, domain, patience=STIFF_PATIENCE, ceiling=UNBOUNDED_SIZE)
        self.species = self.integrator.species
        self.watched = (*system.x, *substitute(observables, dict(zip(model.system.x, system.states, strict=True))))

        populations = vanishing_states(model) if domain == "nonnegative" else ()
        self.can_vanish = self.species | np.isin(self.places, populations)

        angles = find_angles(model)
        self.angles = tuple((i, angles[place]) for i, place in enumerate(self.places) if place in angles)
        self.is_angle = np.isin(np.arange(self.n), [i for i, _ in self.angles])
        lawless = _lawless(model, self.phases)
        self.is_counter = np.isin(self.places, long_run_counters(model, self.phases))
        self.can_vanish &= ~self.is_counter & ~self.is_angle
        self.laws = 0 if lawless else len(steady_laws(model))  # each gives every cycle a multiplier of 1
        self.steady = _at_time_zero(replace(system, states=system.x) if lawless else steady_system(model))

        ignored = tuple(np.flatnonzero(self.is_counter).tolist())
        self.settling = table.settling(self.n, self.angles, ignored, self.forced)
        self.pacing = table.pacing(self.angles)
        self.survey = table.survey(self.watched, self.n, jumps=bool(system.resets))
        self.rescaling = table.rescaling(ignored)
        self._logarithmic_rates = in_logarithms(self.integrator.problem).rhs

    @property
    def can_wander(self) -> bool:
        """False for an unforced flow in the plane, which has neither chaos nor tori (Poincaré and Bendixson)."""
        return (~self.is_counter).sum() > 2 or bool(self.angles or self.system.resets)

    def step_factor(self, orbits: Orbits, which: np.ndarray) -> np.ndarray:
        """What budgets of steps are multiplied by, so that a method of low order covers as much of the orbit."""
        high_order = self.integrator.method_for() in ("taylor", "dop853")
        return np.where(high_order & ~orbits.stiff[which], 1, SHORT_STEPS)

    def logarithms(self, orbits: Orbits, which: np.ndarray) -> np.ndarray:
        """(point, variable): whether it is held as a logarithm."""
        return orbits.logarithmic[which, None] & self.species

    def rates(self, orbits: Orbits, which: np.ndarray) -> np.ndarray:
        """(point, variable): the derivative of each variable, as it is held."""
        rates = np.empty((len(which), self.n))
        logarithmic = orbits.logarithmic[which]
        for chosen, formulas in ((~logarithmic, self.system.rhs), (logarithmic, self._logarithmic_rates)):
            if chosen.any():
                rows = which[chosen]
                rates[chosen] = evaluate(formulas, x=orbits.x[rows].T, p=orbits.inputs(rows), t=[orbits.time[rows]]).T
        return rates

    def turns(self, orbits: Orbits, which: np.ndarray) -> np.ndarray:
        """(point, variable): the period of each angle, and infinity for the other variables."""
        turns = np.full((len(which), self.n), np.inf)
        if self.angles:
            turns[:, self.is_angle] = evaluate([period for _, period in self.angles], p=orbits.inputs(which)).T
        return turns


def whole_turns(angle: np.ndarray, turn: np.ndarray) -> np.ndarray:
    """The multiple of `turn` that is nearest to each angle; 0 where `turn` is infinite."""
    return np.where(np.isfinite(turn), turn * np.round(angle / turn), 0)


def _at_time_zero(system: System) -> System:
    """Equilibria are sought only at points where the forcing is off, so any time will do."""
    return system if system.autonomous else replace(system, rhs=substitute(system.rhs, {TIME: ZERO}), resets=())
