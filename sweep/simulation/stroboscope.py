"""Sampling a forced model's runs once in each forcing period."""

from dataclasses import replace

import numpy as np

from sweep.errors import InputError
from sweep.model.forcing import find_forcing
from sweep.simulation.results import Simulation
from sweep.simulation.trajectories import integrate
from sweep.solvers.points import Points

MOST_PERIODS = 1_000_000
_JUST_AFTER = 1e-7  # of a period: at a reset that falls on a sample, rounding must not choose the side


def forcing_periods(simulation: Simulation) -> list[float]:
    """Each run's period. A model with none is refused with the reason."""
    model, inputs = simulation.model, [list(run.values.values()) for run in simulation.runs]
    varied = [model.input_names.index(name) for name in simulation.varied]
    forcing = find_forcing(model, inputs[0], varied, simulation.settings.period)
    if forcing is None:
        raise InputError(f"{model.name} is not forced at these values, so it has no stroboscopic map.")
    periods = [float(forcing.period(each)) for each in inputs]
    if not np.isfinite(periods).all():
        raise InputError(
            f"The forcing of {model.name} does not repeat in one of these runs. If it does, give --period."
        )
    return periods


def once_a_period(simulation: Simulation) -> tuple[Simulation, ...]:
    """The runs are integrated again, since their own samples do not fall on whole periods."""
    model, settings = simulation.model, replace(simulation.settings, spectrum=False, when=None)
    end, delay = settings.t_end or 0, _JUST_AFTER if model.system.resets else 0
    sampled = []
    for run, period in zip(simulation.runs, forcing_periods(simulation), strict=True):
        count = int(end / period * (1 + 1e-12) - delay)
        if not 1 <= count <= MOST_PERIODS:
            raise InputError(
                f"The forcing period is {period:g}, and a stroboscopic map needs from 1 to {MOST_PERIODS:,} of them. "
                "Change --t-end."
            )
        whole = period * np.arange(count + 1)
        times = np.minimum(whole + delay * period * (whole > 0), end)
        alone = Points.single(np.array(list(run.values.values())))
        sampled.append(replace(integrate(model, settings, alone, times), t=whole))
    return tuple(sampled)
