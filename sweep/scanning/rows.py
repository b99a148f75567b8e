"""The points of a scan over the rows of a table: a file, a DataFrame, or a mapping of columns."""

import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from sweep.errors import InputError, near_miss, warn
from sweep.model.limits import MAX_AXIS_POINTS
from sweep.model.model import Model
from sweep.model.spreadsheet import read_sheet
from sweep.model.values import Axis, Column, Range, ValueLike, Values, read_values

MOST_NAMED = 8  # columns in one warning
_BRACKETED_END = re.compile(r" *(\(0\)|\[.*\])$| +\(.*\)$")  # as in S(0), beta [1/day] and beta (1/day)


def read_rows(model: Model, rows: Any) -> dict[str, Column]:
    """A column for each input that a heading names. Others are passed over, with a warning if they are numbers."""
    if isinstance(rows, str | os.PathLike):
        sheet = read_sheet(Path(rows).expanduser(), lambda heading: _input_named(model, heading) is not None)
        numeric = [sheet.is_numeric(column) for column in range(len(sheet.headings))]
        chosen = _choose_columns(model, sheet.headings, numeric, sheet.source)
        columns = list(sheet.numbers(list(chosen.values())))
    else:
        headings, cells = _columns_of(rows)
        chosen = _choose_columns(model, headings, [each.dtype.kind in "fiu" for each in cells], "The table of rows")
        columns = [_numbers(headings[place], cells[place]) for place in chosen.values()]
    if len({len(column) for column in columns}) > 1:
        raise InputError("The columns of the table of rows have different lengths.")
    if not 0 < len(columns[0]) <= MAX_AXIS_POINTS:
        raise InputError(f"A table needs from 1 to {MAX_AXIS_POINTS:,} rows, not {len(columns[0]):,}.")
    return {name: Column(column) for name, column in zip(chosen, columns, strict=True)}


def values_with_rows(
    model: Model, values: Sequence[ValueLike], inherited: Sequence[ValueLike], columns: Mapping[str, Column]
) -> Values:
    """The values of a scan, in which each column is an axis. A column overrides an inherited value, but no other."""
    try:
        given = read_values(model, [*values, columns], inherited)
    except InputError:
        if twice := [name for name in read_values(model, values).fixed if name in columns]:
            raise InputError(f"{twice[0]} has a value, and a column in the rows too. Give it only once.") from None
        raise
    spans: list[Axis | Range] = [*given.axes, *(each for each in given.ranges if each.name in model.parameters)]
    if columns and (others := [each.name for each in spans if each.name not in columns]):
        raise InputError(f"A scan over rows has no other axis. Give {others[0]} one value, or a column in the table.")
    return given


def _input_named(model: Model, heading: str) -> str | None:
    for word in (heading, _BRACKETED_END.sub("", heading)):
        try:
            return model.input_names[model.index(word)]
        except InputError:
            continue
    return None


def _choose_columns(model: Model, headings: Sequence[str], numeric: Sequence[bool], source: str) -> dict[str, int]:
    chosen: dict[str, int] = {}
    unknown = []
    for place, heading in enumerate(headings):
        name = _input_named(model, heading)
        if name in chosen:
            raise InputError(f"{source} has two columns for {name}: '{headings[chosen[name]]}' and '{heading}'.")
        if name is not None:
            chosen[name] = place
        elif heading and numeric[place]:
            unknown.append(heading)
    if not chosen:
        found = f"Its headings are {', '.join(headings[:MOST_NAMED])}" if any(headings) else "It has no header"
        example = ",".join(model.input_names[:3])
        raise InputError(f"{source} names no parameter or state of {model.name}, as in {example}. {found}.")
    if unknown:
        unused = [name for name in model.input_names if name not in chosen]
        hints = [hint for heading in unknown if (hint := near_miss(heading, unused)).startswith(" Did")]
        listed = ", ".join(unknown[:MOST_NAMED]) + (", …" if len(unknown) > MOST_NAMED else "")
        warn(f"{source} has columns that {model.name} cannot set, which are passed over: {listed}.{''.join(hints[:1])}")
    return chosen


def _columns_of(table: Any) -> tuple[list[str], list[np.ndarray]]:
    if isinstance(table, Mapping) or hasattr(table, "items"):  # a DataFrame's headings may repeat
        pairs = list(table.items())
    elif names := getattr(getattr(table, "dtype", None), "names", None) or getattr(table, "columns", None):
        pairs = [(name, table[name]) for name in names]
    else:
        raise InputError(f"rows must be a file, a DataFrame or a mapping of columns, not {type(table).__name__}.")
    return [str(name).strip() for name, _ in pairs], [np.asarray(column) for _, column in pairs]


def _numbers(heading: str, cells: np.ndarray) -> np.ndarray:
    try:
        if cells.ndim != 1 or cells.dtype.kind in "cmM":
            raise TypeError
        values = cells.astype(float)
    except (TypeError, ValueError):
        raise InputError(f"The column '{heading}' must hold one real number in each row.") from None
    if not np.isfinite(values).all():
        row = int(np.argmin(np.isfinite(values)))
        raise InputError(f"The column '{heading}' holds {values[row]} at position {row}, not a finite number.")
    return values
