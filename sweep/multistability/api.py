"""`outcomes`: every attractor at one point, with its share of a box of starts."""

from dataclasses import replace
from typing import Unpack

import numpy as np

from sweep.attractors.found import KINDS
from sweep.attractors.outcomes.search import Findings, OutcomeSearch
from sweep.errors import RunError, warn
from sweep.files import PathLike, check_output
from sweep.measures.measure import Settings
from sweep.measures.registry import choose_settings, without_box
from sweep.model.box import read_box
from sweep.model.catalogue import ModelLike, load_model
from sweep.model.model import Model
from sweep.model.python.observables import Observe, observable_texts
from sweep.model.values import ValueLike, read_values
from sweep.multistability.result import Outcome, Outcomes
from sweep.plotting.options import PICTURE_SUFFIXES
from sweep.scanning.outcome_sets import NamedOutcomes, outcome_name, set_name, told_apart
from sweep.solvers.options import SolverKeywords, with_solver_keywords
from sweep.solvers.points import Points
from sweep_kernels.status import OK, STATUS_NAMES


@with_solver_keywords
def outcomes(
    model: ModelLike,
    *values: ValueLike,
    starts: int = 1024,
    output: PathLike | None = None,
    observe: Observe = None,
    domain: str | None = None,
    method: str = "auto",
    overwrite: bool = False,
    **solver: Unpack[SolverKeywords],
) -> Outcomes:
    """Find every attractor, and the share of `starts` in a box of states that ends on each.

    Ranges over states among `values` give the box, and the rest of it is chosen. `output` is a picture.
    """
    model = load_model(model)
    given = read_values(model, values)
    without_box(model, given, "outcomes").allow("outcomes")
    picture = None if output is None else check_output(output, PICTURE_SUFFIXES, overwrite=overwrite)
    model = model.holding(given.inputs, ())
    texts = observable_texts(model, observe)
    settings = choose_settings(
        model, given, measure="outcomes", domain=domain, observe=texts, method=method, starts=starts, **solver
    )
    count = settings.starts or 1024
    search = OutcomeSearch(
        model, settings, settings.domain, read_box(settings.box), tuple(model.observables(settings.observe).values())
    )
    found = search.search(Points.single(given.inputs), count, count, np.zeros(1, np.int64))
    if found.status[0] != OK:
        cause = STATUS_NAMES[found.status[0]].replace("_", " ")
        raise RunError(f"No start of {model.name} could be followed with these values ({cause}).")
    for message in found.warnings:
        warn(message)
    listed = _listed(model, settings, found)
    plain_names = [each.name for each in listed]
    result = Outcomes(
        model=model,
        parameters=dict(zip(model.parameters, given.inputs.tolist(), strict=False)),
        domain=settings.domain,
        box=read_box(settings.box),
        name=set_name(plain_names),
        outcomes=_told_apart(model, listed, found),
        starts=found.starts,
        fates=found.fates,
        _settings=settings,
    )
    if picture:
        result.plot(output=picture)
    return replace(result, picture=picture)


def _listed(model: Model, settings: Settings, found: Findings) -> list[Outcome]:
    entries, watched = found.entries, [*model.states, *model.observables(settings.observe)]
    listed = []
    for row, code in enumerate(entries.kind):
        present, continuum = entries.present[row].tolist(), bool(found.continuum[row])
        listed.append(
            Outcome(
                name=outcome_name(model, settings.domain, KINDS[code], present, continuum),
                attractor=KINDS[code],
                share=float(found.share[row]),
                period=float(entries.period[row]),
                subharmonic=int(entries.subharmonic[row]),
                lyapunov=float(entries.lyapunov[row]),
                multiplier=float(entries.multiplier[row]),
                minimum=dict(zip(watched, entries.minimum[row].tolist(), strict=True)),
                maximum=dict(zip(watched, entries.maximum[row].tolist(), strict=True)),
                mean=dict(zip(watched, entries.mean[row].tolist(), strict=True)),
                present=dict(zip(model.states, present, strict=True)),
                continuum=continuum,
                state=dict(zip(model.states, entries.state[row].tolist(), strict=True)),
                time=float(entries.time[row]),
            )
        )
    return listed


def _told_apart(model: Model, listed: list[Outcome], found: Findings) -> tuple[Outcome, ...]:
    """With the names that a map's shares have."""
    names = tuple(dict.fromkeys(each.name for each in listed))
    alike = NamedOutcomes(np.array([[names.index(each.name) for each in listed]]), names, found.share[None])
    apart = told_apart(model, alike, found.entries.mean[None, :, : len(model.states)])
    return tuple(replace(each, name=apart.names[code]) for each, code in zip(listed, apart.codes[0], strict=True))
