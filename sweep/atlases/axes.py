"""The axes of an atlas, and the values at which each is held while others vary."""

from collections.abc import Sequence
from dataclasses import replace
from numbers import Integral

import numpy as np

from sweep.errors import InputError, warn
from sweep.measures.registry import without_box
from sweep.model.model import Model
from sweep.model.spread import read_spread
from sweep.model.values import Axis, ValueLike, Values, read_values

DEFAULT_SPREAD = "50%"
MOST_PARAMETERS = 20
MOST_POINTS = 10_000


def choose_axes(
    model: Model,
    values: Sequence[ValueLike],
    at: ValueLike | Sequence[ValueLike],
    points: int,
    spread: str | float | None,
    measure: str,
) -> Values:
    """Every range becomes an axis, but for those over states if they are the measure's box of starts."""
    if not isinstance(points, Integral) or not 2 <= points <= MOST_POINTS:
        raise InputError(f"--points must be a whole number from 2 to {MOST_POINTS:,}, not {points!r}.")
    given, held = read_values(model, values), read_values(model, at or ())
    given.allow("atlas", axes=True, ranges=True)
    held.allow("atlas --at")
    if twice := [name for name in held.fixed if name in given.fixed]:
        raise InputError(f"{twice[0]} is given twice: as a value, and with --at.")
    inputs = given.inputs.copy()
    inputs[[model.index(name) for name in held.fixed]] = list(held.fixed.values())

    spans = {each.name: (each.low, each.high) for each in without_box(model, given, measure).ranges}
    box = tuple(each for each in given.ranges if each.name not in spans)
    if spread is not None or not (spans or given.axes):
        taken = {*spans, *(axis.name for axis in given.axes)}
        centres = {name: float(inputs[place]) for place, name in enumerate(model.parameters) if name not in taken}
        spans |= _around(centres, read_spread(DEFAULT_SPREAD if spread is None else spread))
    axes = [Axis(name, model.index(name), np.linspace(*span, points)) for name, span in spans.items()]
    axes += given.axes
    if len(axes) < 2:
        raise InputError(
            f"An atlas needs at least two parameters with a range, and has {len(axes)}. For one, use 'sweep scan'."
        )
    if len(axes) > MOST_PARAMETERS:
        raise InputError(
            f"An atlas takes at most {MOST_PARAMETERS} parameters, not {len(axes)}. Give ranges for those that matter: "
            "'sweep sensitivity' ranks them."
        )
    return replace(given, inputs=inputs, fixed=given.fixed | held.fixed, axes=tuple(axes), ranges=box)


def _around(centres: dict[str, float], share: float) -> dict[str, tuple[float, float]]:
    if zero := [name for name, centre in centres.items() if centre == 0]:
        warn(
            f"A value of 0 tells nothing of a parameter's scale, so these run from 0 to {share:g}: {', '.join(zero)}. "
            f"To choose, add a range such as {zero[0]}=0:10 and --spread {100 * share:g}%."
        )
    return {name: (at - share * abs(at), at + share * abs(at)) if at else (0, share) for name, at in centres.items()}
