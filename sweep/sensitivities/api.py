"""`sensitivity`: elasticities at one point, or Sobol, Morris or PRCC indices over a box."""

from collections.abc import Sequence
from dataclasses import replace
from numbers import Integral
from pathlib import Path
from typing import Any, Unpack

import numpy as np

from sweep.errors import InputError, RunError, near_miss, warn
from sweep.files import PathLike, check_output
from sweep.measures.measure import Settings
from sweep.measures.registry import choose_settings, declared, measures_taking, without_box
from sweep.model.catalogue import ModelLike, load_model
from sweep.model.model import Model
from sweep.model.python.observables import Observe, observable_texts
from sweep.model.values import Range, ValueLike, Values, read_values, varying, warn_idle_axes
from sweep.plotting.style import PICTURE_SUFFIXES
from sweep.running import Progress, RunOptions
from sweep.scanning.planning import plan_scan
from sweep.scanning.runner import carry_out, resume_command
from sweep.sensitivities.estimation import estimate
from sweep.sensitivities.local import local_sensitivity
from sweep.sensitivities.methods import METHODS
from sweep.sensitivities.reproduction import with_reproduction_number
from sweep.sensitivities.result import Sensitivity
from sweep.sensitivities.storage import KIND, add_indices, has_indices, write_local
from sweep.sensitivities.study import Study, choose_ranges, choose_study, distributions_of
from sweep.sensitivities.thresholds import threshold_sensitivity
from sweep.sensitivities.trajectory import RTOL, trajectory_sensitivity
from sweep.solvers.implicit import influential_inputs
from sweep.solvers.options import SolverKeywords, with_solver_keywords
from sweep.store.format import SUFFIXES

MOST_TIMES = 1000
LOCAL_TIMES = 200  # for the elasticities of a trajectory, unless --times is given


@with_solver_keywords
def sensitivity(
    model: ModelLike,
    *values: ValueLike,
    method: str = "elasticity",
    output: PathLike | None = None,
    spread: str | float | None = None,
    samples: int | None = None,
    seed: int = 0,
    measure: str | None = None,
    times: int | None = None,
    starts: int | None = None,
    observe: Observe = None,
    infected: str | Sequence[str] | None = None,
    when: str | None = None,
    domain: str | None = None,
    solver: str = "auto",
    plot: bool = True,
    overwrite: bool = False,
    jobs: int | None = None,
    scheduler: Any = None,
    time_limit: str | float | None = None,
    progress: Progress | None = None,
    **stepping: Unpack[SolverKeywords],
) -> Sensitivity:
    """How strongly each output depends on each parameter.

    "elasticity" gives exact derivatives at the equilibrium, and those of every bifurcation within a range among
    `values`; with `t_end` or the measure "transient", it gives those of the trajectory instead.
    "sobol", "morris" and "prcc" sample the box of the ranges, or a `spread` around the parameters' values;
    an input may also be logarithmic ("b=0.1:10:log") or have a distribution ("b=normal(0.4,0.05)", or SciPy's).
    `times` adds their indices at that many times up to `t_end`. `infected` adds the output R0 to any method.
    `output` is a picture, or an HDF5 file that gets a picture beside it. The same call carries on with a file that was
    left unfinished.
    """
    options = RunOptions(jobs, scheduler, time_limit, progress)
    method = str(method).lower()
    if method not in ("elasticity", *METHODS):
        hint = near_miss(method, ["elasticity", *METHODS])
        raise InputError(f"There is no sensitivity method '{method}'.{hint} The integration method is --solver.")
    loaded = load_model(model)
    given = read_values(loaded, values)
    given.allow(f"sensitivity --method {method}", ranges=True, distributions=method in METHODS)
    texts = observable_texts(loaded, observe)
    solving: dict[str, Any] = {**stepping, "when": when, "starts": starts}
    timed = times is not None or stepping.get("t_end") is not None or when is not None
    measure = str(measure or ("final" if timed else "equilibrium")).strip().lower()
    common: dict[str, Any] = {"measure": measure, "domain": domain, "observe": texts, "infected": infected}
    if method == "elasticity":
        _refuse_for_elasticity({"spread": spread, "samples": samples, "seed": seed or None}, measure)
        data, picture = _destinations(output, plot=plot, overwrite=overwrite, resumable=False)
        settings = choose_settings(loaded, replace(given, ranges=()), method=solver, **common, **solving)
        if declared(measure).timed:
            settings = _with_times(settings, LOCAL_TIMES if times is None else times)
            settings = replace(settings, rtol=settings.rtol and (settings.rtol if stepping.get("rtol") else RTOL))
            result = _along_trajectory(loaded, given, settings)
        else:
            result = _local(loaded, given, _with_times(settings, times), domain)
        if data:
            write_local(result, settings, data)
    else:
        sampled = without_box(loaded, given, measure)
        box = tuple(each for each in given.ranges if each not in sampled.ranges)
        study = choose_study(method, choose_ranges(loaded, sampled, spread), samples, seed)
        distributions = distributions_of(given)
        study = replace(study, distributions={name: each.text for name, each in distributions.items()})
        points = study.points(distributions)
        spans = study.ranges | {name: (points[name].min(), points[name].max()) for name in distributions}
        ranges = tuple(Range(name, loaded.index(name), *ends) for name, ends in spans.items())
        given = varying(loaded, given, ranges=ranges + box)
        settings = choose_settings(loaded, given, method=solver, **common, **solving)
        data, picture = _destinations(output, plot=plot, overwrite=overwrite, resumable=True)
        if time_limit is not None and data is None:
            raise InputError("--time-limit needs -o FILE.h5, to keep the runs made so far.")
        result = _sampled(
            loaded, given, _with_times(settings, times), study, points, data, options, overwrite=overwrite
        )
    for note in result.notes:
        warn(note)
    if picture:
        result.plot(output=picture)
    return replace(result, files=tuple(path for path in (data, picture) if path))


def _refuse_for_elasticity(sampling: dict[str, Any], measure: str) -> None:
    given = [f"--{name}" for name, value in sampling.items() if value is not None]
    if measure != "equilibrium" and not declared(measure).timed:
        given.append(f"--measure {measure}")
    if given:
        raise InputError(
            f"Elasticities are exact derivatives at an equilibrium or along a trajectory, so {given[0]} does not "
            "apply. Add --method sobol, morris or prcc."
        )


def _destinations(
    output: PathLike | None, *, plot: bool, overwrite: bool, resumable: bool
) -> tuple[Path | None, Path | None]:
    """The HDF5 file and the picture, either of which may be absent."""
    if output is None:
        return None, None
    path = check_output(output, (*SUFFIXES, *PICTURE_SUFFIXES), overwrite=True)
    if path.suffix.lower() in PICTURE_SUFFIXES:
        if not plot:
            raise InputError(f"--no-plot leaves nothing to write to '{path}'. Name an .h5 file, or leave out -o.")
        return None, check_output(path, PICTURE_SUFFIXES, overwrite=overwrite)
    overwrite = overwrite or (resumable and _is_unfinished(path))
    check_output(path, SUFFIXES, overwrite=overwrite)
    return path, check_output(path.with_suffix(".png"), PICTURE_SUFFIXES, overwrite=overwrite) if plot else None


def _is_unfinished(path: Path) -> bool:
    try:
        return not has_indices(path)
    except InputError:
        return False


def _with_times(settings: Settings, count: int | None) -> Settings:
    if count is None:
        return settings
    if "times" not in declared(settings.measure).options or settings.t_end is None:
        takers = measures_taking("times")
        raise InputError(f"--times follows trajectories, so it goes with --measure {takers}, not {settings.measure}.")
    if not isinstance(count, Integral) or not 2 <= count <= MOST_TIMES:
        raise InputError(f"--times is a number of evenly spaced times, from 2 to {MOST_TIMES}, not {count!r}.")
    return replace(settings, times=tuple(np.linspace(0, settings.t_end, count + 1)[1:].tolist()))


def _along_trajectory(model: Model, values: Values, settings: Settings) -> Sensitivity:
    if values.ranges:
        raise InputError(
            f"The elasticities of a trajectory are taken at one point. Give {values.ranges[0].name} one value, or "
            "add --method sobol, morris or prcc to sample its range."
        )
    if not model.parameters and not values.inputs.any():
        raise InputError(f"{model.name} has no parameters. Declare its constants with 'par'.")
    result = trajectory_sensitivity(model, values.inputs, settings)
    return with_reproduction_number(result, values.inputs, settings.infected) if settings.infected else result


def _local(model: Model, values: Values, settings: Settings, domain: str | None) -> Sensitivity:
    if not influential_inputs(model):
        raise InputError(f"{model.name} has no parameters. Declare its constants with 'par'.")
    result = local_sensitivity(model, values.inputs, settings)
    if settings.infected:
        result = with_reproduction_number(result, values.inputs, settings.infected)
    thresholds, notes = [], list(result.notes)
    for span in values.ranges:
        from sweep.bifurcation.api import bifurcations

        fixed = {name: value for name, value in result.fixed.items() if name != span.name}
        points = bifurcations(model, {span.name: (span.low, span.high)}, fixed, domain=domain).to_json()["points"]
        if not points:
            notes.append(
                f"No threshold was found for {span.name} from {span.low:g} to {span.high:g}. To sample that range "
                "instead, add --method sobol, morris or prcc."
            )
        for point in points:
            threshold, remarks = threshold_sensitivity(model, values.inputs, span.name, result.parameters, point)
            thresholds.append(threshold)
            notes += remarks
    return replace(result, thresholds=tuple(thresholds), notes=tuple(dict.fromkeys(notes)))


def _sampled(
    model: Model,
    values: Values,
    settings: Settings,
    study: Study,
    points: dict[str, np.ndarray],
    path: Path | None,
    options: RunOptions,
    *,
    overwrite: bool,
) -> Sensitivity:
    watched = [
        *model.observables(settings.observe).values(),
        *([model.condition(settings.when).g] if settings.when else []),
    ]
    warn_idle_axes(model, values, watched)
    plan = plan_scan(model, values, settings, samples=points, kind=KIND, attributes={"study": study.to_text()})
    scan = carry_out(plan, path, options, "replace" if overwrite else "resume")
    if not scan.complete:
        raise RunError(
            f"The time limit was reached. {scan.done:,} of {scan.points:,} runs are saved. "
            f"To carry on: {resume_command(scan.path, options.scheduler)}"
        )
    return add_indices(scan) if path else estimate(scan)
