"""From a request to a Plan: what is stored, and the size of a tile."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from sweep.errors import InputError, as_texts, near_miss
from sweep.measures.measure import STATUS, Measure, Output, Settings
from sweep.measures.registry import declared, make_measure
from sweep.store.design import Grid, Samples
from sweep.store.plan import Plan, specialised

if TYPE_CHECKING:
    from sweep.model.model import Model
    from sweep.model.values import Values

MOST_AXES = 24  # HDF5 has 32 dimensions, and outputs need some
MOST_POINTS = 10**12
MOST_BATCH_BYTES = 16 << 20
# A pointwise measure gets tiles that just fill the lanes, so that slow points are saved soon. The runner joins them
# where points are quick. A large scan gets larger ones, since every reader goes through all the tiles' marks.
SMALL_TILE_POINTS = 16
MOST_SMALL_TILES = 1 << 18
PRECISIONS = {"double": "float64", "single": "float32"}


def plan_scan(
    model: "Model",
    values: "Values",
    settings: Settings,
    *,
    samples: Mapping[str, np.ndarray] | None = None,
    store: str | Sequence[str] | None = None,
    precision: str = "double",
    kind: str = "scan",
    attributes: Mapping[str, str] | None = None,
) -> Plan:
    """A scan of the grid of `values.axes`, or else of the columns in `samples`."""
    design: Grid | Samples
    if samples is not None:
        columns = {name: np.ascontiguousarray(column, float) for name, column in samples.items()}
        design = Samples(columns, tuple(map(model.index, columns)))
    elif not values.axes:
        example = (model.parameters or model.states)[0]
        raise InputError(f"A scan needs at least one axis, such as {example}=0:10:200 or {example}=1,2,5.")
    else:
        design = Grid(values.axes)
    points = math.prod(design.shape)
    if len(design.shape) > MOST_AXES:
        raise InputError(f"A scan has at most {MOST_AXES} axes, not {len(design.shape)}.")
    if points > MOST_POINTS:
        raise InputError(f"The grid has {points:,} points: too many for any disk. The limit is {MOST_POINTS:,}.")

    model = specialised(model, values.inputs, design.varied, settings)
    measure = make_measure(model, settings)
    whole = Plan(model, settings, values.inputs, design, measure.outputs, measure.coordinates, measure.tile_points)
    outputs = _stored(measure.outputs, store, precision)
    stored = {output.name for output in outputs}
    left_out = tuple(output.name for output in measure.outputs if output.name not in stored)
    return replace(
        whole,
        outputs=outputs,
        tile_points=_tile_points(whole, measure),
        kind=kind,
        attributes=dict(attributes or {}),
        left_out=left_out,
    )


def most_points_at_once(measure: Measure, plan: Plan) -> int:
    """What the measure asks for, if all its outputs then fit in MOST_BATCH_BYTES."""
    computed = replace(plan, outputs=measure.outputs, coordinates=measure.coordinates)
    return max(min(measure.tile_points, MOST_BATCH_BYTES // computed.point_bytes), 1)


def _tile_points(plan: Plan, measure: Measure) -> int:
    """This may not depend on the machine, or on what is stored, because a measure's last bits may depend on it."""
    if declared(plan.settings.measure).pointwise:
        wanted = max(math.ceil(plan.points / MOST_SMALL_TILES), SMALL_TILE_POINTS)
    else:  # a small grid gets smaller tiles, so that it is still shared among cores
        wanted = max(math.ceil(plan.points / 8), measure.tile_points // 4)
    return min(wanted, most_points_at_once(measure, plan))


def split_names(given: str | Sequence[str] | None) -> list[str]:
    """The names in "a,b", or in several such texts."""
    return [name for text in as_texts(given) for name in text.replace(",", " ").split()]


def _stored(outputs: tuple[Output, ...], store: str | Sequence[str] | None, precision: str) -> tuple[Output, ...]:
    if precision not in PRECISIONS:
        raise InputError(f"There is no precision '{precision}'.{near_miss(str(precision), PRECISIONS)}")
    known = [output.name for output in outputs]
    wanted = split_names(store)
    for name in wanted:
        if name not in known:
            raise InputError(f"This scan computes no quantity '{name}' to store.{near_miss(name, known)}")
    return tuple(
        replace(output, dtype=PRECISIONS[precision]) if output.dtype == "float64" else output
        for output in outputs
        if not wanted or output.name in (*wanted, STATUS.name)
    )
