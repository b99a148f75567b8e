"""Integrating a few trajectories, with their samples, events and Lyapunov spectra."""

import itertools
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from sweep.measures.measure import Settings
from sweep.model.model import Model
from sweep.simulation.results import Event, Simulation, Trajectory
from sweep.solvers.integrator import Integrator
from sweep.solvers.lyapunov import tangent_growth
from sweep.solvers.points import Points
from sweep.solvers.to_the_end import MOST_STEPS, run_to_end, sampler
from sweep_kernels import status
from sweep_kernels.symbolic.expression import evaluate

FEWEST_INTERVALS, MOST_INTERVALS = 1000, 100_000
MOST_ROUNDS = 10
JUMP = 0.1  # of a state's range
CHECKPOINTS = 250
SETTLING_SHARE = 0.2  # of the time, in which the orbit settles and the tangent vectors turn; left out of the exponents


def integrate(model: Model, settings: Settings, points: Points, times: np.ndarray | None) -> Simulation:
    """With no `times`, the samples are as fine as the curves need."""
    stop = np.zeros(1, dtype=np.int64)
    # A kernel cannot be interrupted, but the thread that waits for it can.
    with ThreadPoolExecutor(1) as pool:
        try:
            return pool.submit(_integrate, model, settings, points, times, stop).result()
        finally:
            stop[0] = 1


def _refined(t: np.ndarray, states: np.ndarray, steps: float) -> np.ndarray:
    """Even samples, about as many as there were steps; then more between any two across which a state jumps."""
    even = min(10 ** int(np.log10(2 * steps + 1)), MOST_INTERVALS)
    if even >= len(t):
        return np.linspace(0, t[-1], even + 1)
    extent = np.fmax.reduce(states, axis=1) - np.fmin.reduce(states, axis=1) + 1e-6 * abs(states[:, 0])
    jumps = np.flatnonzero((abs(np.diff(states, axis=1)) > JUMP * extent[:, None]).any(axis=(0, 2)))
    if (len(t) + 9 * len(jumps)) * len(states) > 10 * MOST_INTERVALS:
        return t
    return np.union1d(t, np.linspace(t[jumps], t[jumps + 1], 11)[1:-1])


def _integrate(
    model: Model, settings: Settings, points: Points, times: np.ndarray | None, stop: np.ndarray
) -> Simulation:
    integrator, n = Integrator(model.system, settings, settings.domain, width=1), len(model.states)
    condition = model.condition(settings.when) if settings.when else None
    t, room = np.linspace(0, settings.t_end or 0, FEWEST_INTERVALS + 1) if times is None else times, 100
    for rounds in itertools.count(1):
        samples, orbits = sampler(points.count, n, t, condition, room), integrator.start(points, stop)
        outcome = run_to_end(integrator, orbits, [samples])
        refining = times is None and rounds < MOST_ROUNDS and rounds * orbits.steps.sum() < MOST_STEPS
        finer = _refined(t, samples.out[:, : len(t), 1:], orbits.steps.max()) if refining else t
        if stop[0] or (samples["events"].max() <= room and len(finer) == len(t)):
            break
        room, t = int(samples["events"].max()), finer

    done = np.flatnonzero(outcome == status.OK)
    if t[-1] == settings.t_end:
        samples.out[done, len(t) - 1, 1:] = integrator.states(orbits, done)
    convergence = _convergence(integrator, points, outcome, stop) if settings.spectrum else None
    formulas, runs = model.observables(settings.observe), []
    for index, rows in enumerate(samples.out):
        inputs = [float(each[index] if np.ndim(each) else each) for each in points.inputs()]
        states, found = rows[: len(t), 1:], rows[len(t) :][: int(samples["events"][index, 0])].tolist()
        observed = np.where(
            np.isnan(states[:, 0]), np.nan, evaluate(list(formulas.values()), x=states.T, p=inputs, t=[t])
        )
        runs.append(
            Trajectory(
                dict(zip(model.input_names, inputs, strict=True)),
                states,
                dict(zip(formulas, observed, strict=True)),
                tuple(Event(time, dict(zip(model.states, state, strict=True))) for time, *state in found),
                status.STATUS_NAMES[outcome[index]],
                float(orbits.time[index]),
                int(orbits.steps[index]),
                None if convergence is None else convergence[index],
            )
        )
    return Simulation(model, settings, t, tuple(runs))


def _convergence(integrator: Integrator, points: Points, outcome: np.ndarray, stop: np.ndarray) -> np.ndarray:
    """The running estimates of every exponent. A point that fails on the way gets its `outcome` changed."""
    settings, n = integrator.options, integrator.system.n
    orbits, tangents = integrator.start(points, stop), tangent_growth(np.ones((points.count, n), dtype=bool), n)
    times = (settings.t_end or 0) * np.linspace(SETTLING_SHARE, 1, CHECKPOINTS + 1)
    growth = np.full((points.count, len(times), n), np.nan)
    for index, time in enumerate(times):
        alive = np.flatnonzero(outcome == status.OK)
        outcome[alive] = integrator.advance(orbits, alive, [tangents], time, settings.max_steps or 10 * MOST_STEPS)
        growth[outcome == status.OK, index] = tangents["growth"][outcome == status.OK]
    rates = (growth[:, 1:] - growth[:, :1]) / (times[1:, None] - times[0])
    rates = np.take_along_axis(rates, np.argsort(-rates[:, -1:], axis=2), axis=2)
    return np.concatenate([np.broadcast_to(times[1:, None], (*rates.shape[:2], 1)), rates], axis=2)
