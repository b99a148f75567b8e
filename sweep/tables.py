"""Tables: as a DataFrame, as CSV and as LaTeX."""

from __future__ import annotations

import csv
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from sweep.files import replacing
from sweep.names import unused_name

if TYPE_CHECKING:
    import pandas

Columns = Mapping[str, Any]  # from a heading to an array or a list. A table comes in pieces with the same headings

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def columns_of(rows: Sequence[Mapping[str, Any]], headings: Iterable[str] = ()) -> Columns:
    """From a mapping for each row. A row may leave out a column. `headings` come first, even if there are no rows."""
    names = dict.fromkeys([*headings, *(name for row in rows for name in row)])
    return {name: [row.get(name) for row in rows] for name in names}


def joined(*groups: Columns) -> dict[str, Any]:
    """Side by side. A heading that is taken gets an underscore, as a user's name does in a file."""
    table: dict[str, Any] = {}
    for group in groups:
        for name, column in group.items():
            table[unused_name(name, table)] = column
    return table


def as_dataframe(pieces: Iterable[Columns]) -> pandas.DataFrame:
    import pandas

    return pandas.concat([pandas.DataFrame(dict(piece)) for piece in pieces], ignore_index=True)


def as_text(cell: str) -> str:
    """A spreadsheet would run a cell that starts like a formula. An apostrophe makes it text."""
    return f"'{cell}" if cell.lstrip(" ").startswith(_FORMULA_STARTS) else cell


def write_csv(pieces: Iterable[Columns], path: Path) -> int:
    """Numbers read back exactly, and a missing one is an empty cell. Returns the number of rows."""
    rows = 0
    with replacing(path) as draft, draft.open("w", newline="", encoding="utf-8") as file:
        table = csv.writer(file, lineterminator="\n")
        for number, piece in enumerate(pieces):
            if number == 0:
                table.writerow(map(as_text, piece))
            columns = [_cells(column) for column in piece.values()]
            table.writerows(zip(*columns, strict=True))
            rows += len(columns[0])
    return rows


def _cells(column: Any) -> list[Any]:
    if not isinstance(column, np.ndarray) or column.dtype.kind in "OU":
        return [as_text(cell) if isinstance(cell, str) else None if cell != cell else cell for cell in column]
    if column.dtype.kind != "f":
        return column.tolist()
    cells = column.astype(str if column.dtype == np.float32 else object)  # 0.1, not 0.10000000149011612
    cells[np.isnan(column)] = ""
    return cells.tolist()


def latex_number(value: float | None, digits: int = 6) -> str:
    if value is None or math.isnan(value):
        return "--"
    text = f"{value + 0.0:.{digits}g}".replace("inf", r"\infty")
    return "$" + re.sub(r"e([-+]\d+)", lambda power: rf"\times 10^{{{int(power[1])}}}", text) + "$"


def latex_table(header: Sequence[str], rows: Iterable[Sequence[str]], words: int = 1) -> str:
    """A `tabular` that needs no package. Cells are LaTeX already; the first `words` columns are set flush left."""
    lines = [" & ".join(row) + r" \\" for row in (header, *rows)]
    opening = rf"\begin{{tabular}}{{{'l' * words}{'r' * (len(header) - words)}}}"
    return "\n".join([opening, r"\hline", lines[0], r"\hline", *lines[1:], r"\hline", r"\end{tabular}", ""])
