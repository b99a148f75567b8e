"""`atlas`: a scan of each parameter and of each pair, in one folder."""

import itertools
import time
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Unpack

import numpy as np

from sweep.atlases.axes import choose_axes
from sweep.atlases.folder import OVERVIEW, PAGE, Names, prepare, scan_paths
from sweep.atlases.result import Atlas
from sweep.errors import InputError, near_miss, warn
from sweep.files import PathLike, as_path
from sweep.measures.registry import MEASURES, choose_settings
from sweep.model.catalogue import ModelLike, load_model
from sweep.model.python.observables import Observe, observable_texts
from sweep.model.values import ValueLike, varying, warn_idle_axes
from sweep.running import Progress, RunOptions, read_duration
from sweep.scanning.planning import plan_scan
from sweep.scanning.result import Scan
from sweep.scanning.runner import carry_out
from sweep.solvers.options import SolverKeywords, with_solver_keywords
from sweep.store.plan import Plan

SHORTEST_TURN = 0.05  # seconds that a scan gets, however little of the time limit is left


@with_solver_keywords
def atlas(
    model: ModelLike,
    *values: ValueLike,
    output: PathLike = "atlas",
    points: int = 200,
    spread: str | float | None = None,
    at: ValueLike | Sequence[ValueLike] = (),
    measure: str = "equilibrium",
    observe: Observe = None,
    infected: str | Sequence[str] | None = None,
    domain: str | None = None,
    method: str = "auto",
    starts: int | None = None,
    plot: bool = True,
    overwrite: bool = False,
    jobs: int | None = None,
    scheduler: Any = None,
    time_limit: str | float | None = None,
    progress: Progress | None = None,
    **solver: Unpack[SolverKeywords],
) -> Atlas:
    """Scan every pair of the ranges and axes among `values` into the folder `output`. The same call carries on.

    With no range, every parameter is taken within `spread` of its value. While a parameter is not on an axis it
    keeps its default, or the value in `at`. Without `plot`, the pairs get no pictures of their own.
    """
    options = RunOptions(jobs, scheduler, time_limit, progress)
    deadline = time.monotonic() + read_duration(time_limit)
    if measure not in MEASURES:
        raise InputError(f"There is no measure '{measure}'.{near_miss(str(measure), MEASURES)}")
    loaded = load_model(model)
    given = choose_axes(loaded, values, at, points, spread, measure)
    # One domain serves all pairs, so it must hold at the held values as well as along the axes.
    reach = tuple(replace(axis, values=np.append(axis.values, given.inputs[axis.index])) for axis in given.axes)
    texts = observable_texts(loaded, observe)
    settings = choose_settings(
        loaded,
        replace(given, axes=reach),
        measure=measure,
        domain=domain,
        observe=texts,
        infected=infected,
        method=method,
        starts=starts,
        **solver,
    )
    plans: dict[Names, Plan] = {}
    for axes in (*itertools.combinations(given.axes, 1), *itertools.combinations(given.axes, 2)):
        plans[tuple(axis.name for axis in axes)] = plan_scan(loaded, varying(loaded, given, axes=axes), settings)
        if len(axes) == 2:
            warn_idle_axes(loaded, replace(given, axes=axes), loaded.observables(texts).values())

    folder, parameters = as_path(output), tuple(axis.name for axis in given.axes)
    paths = scan_paths(folder, parameters, list(plans))
    prepare(folder, plans, paths, overwrite=overwrite)
    scans: dict[Names, Scan] = {}
    try:
        for names, plan in plans.items():
            left = None if time_limit is None else max(deadline - time.monotonic(), SHORTEST_TURN)
            was_complete = paths[names].exists() and Scan(paths[names]).complete
            scan = scans[names] = carry_out(plan, paths[names], replace(options, time_limit=left), "resume")
            if scan.complete and plot and len(names) == 2:
                _draw(scan, again=not was_complete)
            out_of_time = not was_complete and time.monotonic() > deadline
            if not scan.complete or (out_of_time and len(scans) < len(plans)):
                done = sum(each.complete for each in scans.values())
                warn(f"The time limit was reached after {done} of {len(plans)} scans. The same command carries on.")
                return Atlas(folder, parameters, scans, complete=False)
        _summarise(folder, parameters, scans)
    except KeyboardInterrupt as interrupt:
        interrupt.__notes__ = [
            "The finished part of the atlas is saved. The same command, without --overwrite, carries on."
        ]
        raise
    return Atlas(folder, parameters, scans, complete=True, overview=folder / OVERVIEW, page=folder / PAGE)


def _draw(scan: Scan, *, again: bool) -> None:
    scan.picture = scan.path.with_suffix(".png")
    if again or not scan.picture.exists():
        scan.plot(output=scan.picture)


def _summarise(folder: Path, parameters: Names, scans: Mapping[Names, Scan]) -> None:
    from sweep.atlases.page import write_page

    Atlas(folder, parameters, scans, complete=True).plot(output=folder / OVERVIEW)
    write_page([scan for names, scan in scans.items() if len(names) == 2], folder / PAGE)
