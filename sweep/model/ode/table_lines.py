"""The three forms of `table`:

table NAME % points low high formula       XPPAUT's, with t for the argument
table NAME [step] FILE [column]            which files.py turns into the next form before the text is read
table NAME linear {time value, ...}        the data themselves, so that the text is the whole model
"""

import re
from dataclasses import dataclass

import numpy as np

from sweep.errors import InputError
from sweep.model.limits import MAX_TABLE_ROWS
from sweep.model.ode.formulas import NAME, Formula, parse_formula
from sweep.model.ode.lines import Line
from sweep.model.ode.scope import read_number
from sweep.model.spelling import plain
from sweep.model.tables import INTERPOLATIONS, Table

TABLE_LINE = re.compile(rf"tab\w* +({NAME}) +(?![ =])", re.IGNORECASE)
INTERPOLATION = re.compile(rf"({'|'.join(INTERPOLATIONS)})( +extended)? +(?! )", re.IGNORECASE)
_DATA = re.compile(r"^([ \t]*tab\w*[ \t][^\n{}#]{1,200})\{([^{}]*)\}", re.IGNORECASE | re.MULTILINE)
_SAMPLED = re.compile(r"% *(\S+) +(\S+) +(\S+) +")


@dataclass(frozen=True)
class Sampling:
    """The knots at which a formula is taken."""

    count: int
    low: float
    high: float


def without_data(text: str) -> tuple[str, tuple[str, ...]]:
    """The text with each table's data replaced by their place in a list, and that list. Line numbers are kept."""
    data: list[str] = []

    def set_aside(found: re.Match[str]) -> str:
        data.append(found[2])
        return f"{found[1]}{{{len(data) - 1}}}" + "\n" * found[2].count("\n")

    return _DATA.sub(set_aside, text), tuple(data)


def parse_table(line: Line, name: str) -> tuple[Formula, Table | Sampling]:
    """`line` is what follows the name."""
    if sampled := _SAMPLED.match(line.text):
        count, low, high = (read_number(line.cut(*sampled.span(k))) for k in (1, 2, 3))
        if not (count == int(count) and 2 <= count <= MAX_TABLE_ROWS and low < high):
            raise line.error(f"A table has from 2 to {MAX_TABLE_ROWS:,} points, and its lower end comes first.")
        return parse_formula(line.cut(sampled.end())), Sampling(int(count), low, high)
    if line.text.startswith("%"):
        raise line.error("The form is: table NAME % points low high formula, with t for the argument.")
    if line.text.startswith("@"):
        raise line.error("Tables of two arguments are not supported.")
    kind = INTERPOLATION.match(line.text)
    place = re.fullmatch(r"\{(\d{1,6})\}", line.text[kind.end() if kind else 0 :])
    if place is None or int(place[1]) >= len(line.source.data):
        raise line.error("Expected a file, or the data as in: table rain linear {0 1.5, 30 2, 60 0.7}.")
    try:
        knots, values = _pairs(line.source.data[int(place[1])])
        table = Table(name, knots, values, kind[1].lower() if kind else "linear", bool(kind and kind[2]))
    except InputError as error:
        raise line.error(str(error)) from None
    return Formula(line, ()), table


def _pairs(data: str) -> np.ndarray:
    rows = [row.split() for row in re.split(r"[,;\n]", (data if data.isascii() else plain(data)).replace("\\", ""))]
    pairs = []
    for row in filter(None, rows):
        try:
            time, value = map(float, row)
        except ValueError:
            raise InputError(f"Each entry of a table is a time and a value, not '{' '.join(row)[:40]}'.") from None
        pairs.append((time, value))
    return np.array(pairs).reshape(-1, 2).T


def table_line(table: Table, name: str) -> str:
    pairs = zip(table.knots.tolist(), table.values.tolist(), strict=True)
    data = ", ".join(" ".join(repr(number).removesuffix(".0") for number in pair) for pair in pairs)
    return f"table {name} {table.interpolation}{' extended' * table.extended} {{{data}}}"
