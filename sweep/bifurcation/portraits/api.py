"""`sweep.portrait`."""

import itertools
from dataclasses import replace
from typing import Unpack

from sweep.bifurcation.census import cycles_at
from sweep.bifurcation.portraits.geometry import compose
from sweep.bifurcation.portraits.result import Portrait
from sweep.bifurcation.portraits.variables import choose_variables, read_axes
from sweep.errors import InputError
from sweep.files import PathLike, check_output
from sweep.model.catalogue import ModelLike, load_model
from sweep.model.counters import steady_system
from sweep.model.domain import choose_domain
from sweep.model.model import Model
from sweep.model.values import ValueLike, Values, read_values
from sweep.plotting.options import PICTURE_SUFFIXES, PlotKeywords, read_options
from sweep.tables import write_csv

MOST_STARTS = 200


def portrait(
    model: ModelLike,
    *values: ValueLike,
    domain: str | None = None,
    draw: str | None = None,
    output: PathLike | None = None,
    overwrite: bool = False,
    **options: Unpack[PlotKeywords],
) -> Portrait:
    """The equilibria, nullclines, separatrices and cycles at one set of values, found with no starting guess.

    A range over a state, such as "x=0:5", sets that side of the box, and listed values of states are starts of orbits.
    `output` is a picture or a CSV table. `draw` names the picture's two or three states, and `options` are those of
    `.plot`.
    """
    model = load_model(model)
    given = read_values(model, values)
    model = model.holding(given.inputs, ())
    starts = _starts(model, given)
    model.require_no_resets("a phase portrait")
    if not model.system.autonomous:
        raise InputError(
            f"{model.name} depends on the time t, so it has no fixed portrait. If it is forced periodically, "
            "'sweep simulate --draw stroboscopic' shows it once in each period."
        )
    path = None if output is None else check_output(output, (*PICTURE_SUFFIXES, ".csv"), overwrite=overwrite)
    drawn = path is not None and path.suffix.lower() != ".csv"
    if not drawn and (draw is not None or read_options(options) != read_options({})):
        raise InputError("--draw and the options of a picture need a picture to draw. Name one, as in -o portrait.pdf.")
    read_options(options)
    if draw is not None:
        read_axes(model, draw)

    domain = choose_domain(model, given, domain)
    cycles = cycles_at(model, replace(given, axes=(), ranges=()), domain) if steady_system(model).n > 1 else []
    ranges = {each.name: (each.low, each.high) for each in given.ranges}
    result = replace(compose(model, given.inputs, domain, cycles, ranges, starts), output=path)
    if drawn:
        result.plot(draw, output=path, **options)
    elif path is not None:
        write_csv(result._table(None), path)
    return result


def _starts(model: Model, given: Values) -> list[dict[str, float]]:
    """Every combination of the listed values."""
    for name in (*(axis.name for axis in given.axes), *(each.name for each in given.ranges)):
        if name not in model.states:
            raise InputError(
                f"A portrait is for one value of {name}. 'sweep bifurcations --cycles' over two ranges draws one for "
                "each region."
            )
    choose_variables(model, given.inputs, [*(each.name for each in given.ranges), *(axis.name for axis in given.axes)])
    combinations = itertools.product(*(axis.values.tolist() for axis in given.axes))
    starts = list(itertools.islice(combinations, MOST_STARTS + 1)) if given.axes else []
    if len(starts) > MOST_STARTS:
        raise InputError(f"A portrait draws at most {MOST_STARTS} orbits. List fewer starts.")
    return [dict(zip((axis.name for axis in given.axes), start, strict=True)) for start in starts]
