"""`sweep.simulate`."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Unpack

import numpy as np

from sweep.errors import InputError, RunError, warn
from sweep.files import PathLike, check_output, replacing
from sweep.measures.measure import Settings
from sweep.measures.registry import choose_settings
from sweep.model.catalogue import ModelLike, load_model
from sweep.model.forcing import find_forcing
from sweep.model.python.observables import Observe, observable_texts
from sweep.model.values import ValueLike, Values, read_values
from sweep.plotting.style import PICTURE_SUFFIXES
from sweep.simulation.results import Simulation
from sweep.simulation.trajectories import integrate
from sweep.solvers.lyapunov import check_spectrum
from sweep.solvers.options import SolverKeywords, read_options, with_solver_keywords
from sweep.solvers.points import Points

MOST_RUNS = 200
MOST_SAMPLES = 10_000_000
SUFFIXES = (".csv", ".h5", ".hdf5", ".nc", *PICTURE_SUFFIXES)
CAUSES = {
    "diverged": "The solution grows without bound near t = {t:.7g}.",
    "not_finite": "The equations give NaN or infinity at t = {t:.7g}. Look for a division by zero, or a root or "
    "logarithm of a negative number.",
    "step_limit": "The step limit was reached at t = {t:.7g}. Raise --max-steps, or loosen --rtol.",
    "no_convergence": "The step shrank to nothing at t = {t:.7g}: the equations are singular there.",
    "step_too_long": "The step {dt:g} is too long for RK4 at t = {t:.7g}, so the result would be wrong. Shorten --dt, "
    "or use --method auto.",
    "events_pile_up": "Resets or switches come ever faster near t = {t:.7g}, so that time cannot pass. A ball that "
    "bounces to rest does this, and so does a state that is held by two thresholds at once.",
}


def _refuse_decimal_commas(values: Iterable[ValueLike]) -> None:
    """One number is far likelier here than two runs."""
    for text in (value for value in values if isinstance(value, str)):
        if match := re.search(r"(\S+?)\s*=\s*([-+]?\d+),(\d+)(?![\d.,eE])", text):
            name, whole, rest = match.groups()
            raise InputError(
                f"{match[0]} seems to hold a decimal comma. Write {name}={whole}.{rest} for one number, "
                f"or {name}={whole}.0,{rest}.0 for two runs."
            )


def _runs(given: Values) -> Points:
    count = math.prod(len(axis.values) for axis in given.axes)
    if count > MOST_RUNS:
        raise InputError(f"'simulate' makes at most {MOST_RUNS} runs, not {count:,}. Use 'sweep scan --measure final'.")
    grid = np.array(np.meshgrid(*(axis.values for axis in given.axes), indexing="ij")).reshape(len(given.axes), count)
    return Points(given.inputs, tuple(axis.index for axis in given.axes), grid)


def _times(points: int | Sequence[float] | None, settings: Settings, runs: int) -> np.ndarray | None:
    end = settings.t_end or 0
    if points is None:
        return None
    if not 2 <= (points if isinstance(points, int) else np.size(points) + 1) <= MOST_SAMPLES // runs:
        raise InputError(f"--points must lie between 2 and {MOST_SAMPLES // runs:,}.")
    if isinstance(points, int):
        return np.linspace(0, end, points)
    try:
        times = np.array(points, dtype=float)
    except (TypeError, ValueError):
        times = np.array(np.nan)
    if times.ndim != 1 or not (times[0] >= 0 and (np.diff(times) > 0).all() and times[-1] <= end):
        raise InputError(f"'points' must be a whole number, or times that rise from 0 or later to at most {end:g}.")
    return times if times[-1] == end else np.append(times, end)


def _save(result: Simulation, path: Path, draw: str | None) -> None:
    if path.suffix.lower() in PICTURE_SUFFIXES:
        result.plot(draw, output=path)
        return
    from sweep.simulation.storage import write_csv, write_hdf5

    with replacing(path) as draft:
        (write_csv if path.suffix.lower() == ".csv" else write_hdf5)(result, draft)


@with_solver_keywords
def simulate(
    model: ModelLike,
    *values: ValueLike,
    method: str = "auto",
    domain: str | None = None,
    when: str | None = None,
    observe: Observe = None,
    spectrum: bool = False,
    points: int | Sequence[float] | None = None,
    draw: str | None = None,
    output: PathLike | None = None,
    overwrite: bool = False,
    **solver: Unpack[SolverKeywords],
) -> Simulation:
    """Integrate from the initial state to `t_end`, once for each combination of listed values.

    `points` is the number of evenly spaced samples, or their times. `output` is a table, an HDF5 file or a picture, and
    `draw` chooses what a picture shows. A run that fails raises RunError, unless another succeeds.
    """
    model = load_model(model)
    _refuse_decimal_commas(values)
    given = read_values(model, values)
    given.allow("simulate", axes=True)
    runs = _runs(given)
    observe = observable_texts(model, observe)
    period = read_options({"period": solver.pop("period", None)}).period  # only a stroboscopic picture needs it
    if period is not None:
        find_forcing(model, given.inputs.tolist(), runs.varied, period)
    settings = choose_settings(
        model, given, measure="final", domain=domain, when=when, observe=observe, method=method, **solver
    )
    if spectrum:
        check_spectrum(model)
    settings = replace(settings, spectrum=bool(spectrum), period=period)
    path = None if output is None else check_output(output, SUFFIXES, overwrite=overwrite)
    if draw is not None:
        if path is None or path.suffix.lower() not in PICTURE_SUFFIXES:
            raise InputError("--draw chooses what a picture shows. Name one, as in -o run.png.")
        from sweep.simulation.pictures import choose_panels

        choose_panels(model, settings, draw)

    result = integrate(model, settings, runs, _times(points, settings, runs.count))
    failures = [
        "".join(f"{name}={run.values[name]:g}: " for name in result.varied)
        + CAUSES[run.status].format(t=run.reached, dt=settings.dt)
        for run in result.runs
        if run.status != "ok"
    ]
    if len(failures) == runs.count:
        raise RunError(failures[0])
    if failures:
        warn(f"{len(failures)} of {runs.count} runs failed. The first: {failures[0]}")
    if path is not None:
        _save(result, path, draw)
    return replace(result, output=path)
