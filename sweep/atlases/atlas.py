"""`atlas`: a scan of each parameter and of each pair, in one folder."""

import itertools
import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Unpack

import numpy as np

from sweep.atlases.axes import choose_axes
from sweep.errors import InputError, near_miss, warn
from sweep.files import PathLike, as_path, check_output
from sweep.measures.registry import MEASURES, choose_settings, declared
from sweep.model.catalogue import ModelLike, load_model
from sweep.model.python.observables import Observe, observable_texts
from sweep.model.values import ValueLike, varying, warn_idle_axes
from sweep.result import Result, counted
from sweep.running import Progress, RunOptions, read_duration
from sweep.scanning.planning import plan_scan
from sweep.scanning.result import Scan
from sweep.scanning.runner import carry_out
from sweep.solvers.options import SolverKeywords, with_solver_keywords
from sweep.store.creation import require_room
from sweep.store.format import SUFFIXES
from sweep.store.lock import sole_writer
from sweep.store.plan import Plan
from sweep.tables import Columns, joined

OVERVIEW, PAGE = "overview.png", "index.html"

Names = tuple[str, ...]  # one parameter, or a pair


@dataclass(frozen=True)
class Atlas(Result):
    folder: Path
    parameters: Names
    scans: Mapping[Names, Scan]  # such as scans["P", "A"] and scans["P",]
    complete: bool
    overview: Path | None = None
    page: Path | None = None

    _drawing = "sweep.atlases.overview:draw_atlas"
    _drawing_options = ("contour", "curves", "surface")

    def _names(self, text: str) -> Names:
        """The key in `scans` for "P" or "P,A"."""
        wanted = {name.strip() for name in text.split(",")}
        for names in self.scans:
            if set(names) == wanted:
                return names
        raise InputError(f"The atlas has no scan '{text}'. Name one or two of {', '.join(self.parameters)}.")

    def _summary(self) -> list[str]:
        state = "complete" if self.complete else "unfinished"
        return [
            f"Atlas over {', '.join(self.parameters)}, {state}",
            f"{counted(len(self.scans), 'scan')} in {self.folder}",
        ]

    def _table(self, quantity: str | None) -> Iterator[Columns]:
        """The rows of every scan, or of the one named, each with the values of all the atlas's parameters."""
        for names in self.scans if quantity is None else [self._names(quantity)]:
            scan = self.scans[names]
            for piece in scan._table(None):
                rest, rows = dict(piece), len(piece["status"])
                values = {
                    name: rest.pop(scan.names.varied[name]) if name in names else np.full(rows, scan.fixed[name])
                    for name in self.parameters
                }
                yield joined(values, rest, {"scan": np.full(rows, ",".join(names), object)})

    def to_json(self) -> dict[str, Any]:
        return {
            "folder": str(self.folder),
            "parameters": list(self.parameters),
            "complete": self.complete,
            "overview": self.overview and str(self.overview),
            "page": self.page and str(self.page),
            "pairs": [scan.to_json() for names, scan in self.scans.items() if len(names) == 2],
            "singles": [scan.to_json() for names, scan in self.scans.items() if len(names) == 1],
        }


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
    mapping = [name for name in MEASURES if declared(name).roles.regime]
    if measure not in mapping:
        raise InputError(
            f"An atlas maps regimes, which the measure '{measure}' lacks.{near_miss(str(measure), mapping)}"
        )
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
    paths = _paths(folder, parameters, list(plans))
    _prepare(folder, plans, paths, overwrite=overwrite)
    scans: dict[Names, Scan] = {}
    try:
        for names, plan in plans.items():
            left = None if time_limit is None else max(deadline - time.monotonic(), 0.05)
            known = paths[names].exists() and Scan(paths[names]).complete
            scan = scans[names] = carry_out(plan, paths[names], replace(options, time_limit=left), "resume")
            if scan.complete and plot and len(names) == 2:
                _draw(scan, again=not known)
            if not scan.complete or (not known and time.monotonic() > deadline and len(scans) < len(plans)):
                done = sum(each.complete for each in scans.values())
                warn(f"The time limit was reached after {done} of {len(plans)} scans. The same command carries on.")
                return Atlas(folder, parameters, scans, complete=False)
        _summarise(folder, parameters, scans)
    except KeyboardInterrupt as interrupt:
        interrupt.__notes__ = [
            "The finished part of the atlas is saved. The same command, without --overwrite, carries on."
        ]
        raise
    return Atlas(folder, parameters, scans, True, folder / OVERVIEW, folder / PAGE)


def _paths(folder: Path, parameters: Names, scans: Sequence[Names]) -> dict[Names, Path]:
    """Many file systems ignore case, so of two parameters `a` and `A` the second gets an underscore."""
    tags: dict[str, str] = {}
    for name in parameters:
        tag = name
        while tag.casefold() in map(str.casefold, tags.values()):
            tag += "_"
        tags[name] = tag
    return {
        names: folder / ("" if names[1:] else "single") / f"{'-'.join(tags[n] for n in names)}.h5" for names in scans
    }


def _prepare(folder: Path, plans: Mapping[Names, Plan], paths: Mapping[Names, Path], *, overwrite: bool) -> None:
    """Check the whole folder before anything in it changes."""
    if folder.suffix.lower() in (*SUFFIXES, ".png", ".pdf", ".svg", ".html") or folder.is_file():
        raise InputError(f"An atlas is a folder, and '{folder}' is a file's name. Write, for instance, -o atlas/.")
    found = [names for names, path in paths.items() if path.exists()]
    for names in () if overwrite else found:
        if differences := plans[names].differences(Scan(paths[names]).plan):
            raise InputError(
                f"'{paths[names]}' belongs to another atlas. It differs in {'; '.join(differences)}. "
                "Choose another folder, or replace it with --overwrite."
            )
    drawn = [
        folder / OVERVIEW,
        folder / PAGE,
        *(path.with_suffix(".png") for names, path in paths.items() if names[1:]),
    ]
    for path in (*paths.values(), *drawn):
        check_output(path, (path.suffix,), overwrite=overwrite or bool(found))
    require_room(sum(plan.file_bytes for names, plan in plans.items() if names not in found), folder / PAGE)
    if overwrite:  # all at once, so that an interrupted run is not left mixed with the old one
        for names in found:
            with sole_writer(paths[names]):
                paths[names].unlink()
        for path in drawn:
            path.unlink(missing_ok=True)


def _draw(scan: Scan, *, again: bool) -> None:
    scan.picture = scan.path.with_suffix(".png")
    if again or not scan.picture.exists():
        scan.plot(output=scan.picture)


def _summarise(folder: Path, parameters: Names, scans: Mapping[Names, Scan]) -> None:
    from sweep.atlases.page import write_page

    Atlas(folder, parameters, scans, complete=True).plot(output=folder / OVERVIEW)
    write_page([scan for names, scan in scans.items() if len(names) == 2], folder / PAGE)
