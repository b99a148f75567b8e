"""Reading a table from XPPAUT's own kind of file, or from a spreadsheet of times and values."""

import re
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from sweep.errors import InputError, warn
from sweep.model.limits import MAX_TABLE_CHARACTERS, MAX_TABLE_ROWS
from sweep.model.ode.formulas import NUMBER
from sweep.model.spelling import decode, plain
from sweep.model.spreadsheet import Sheet, parse_sheet
from sweep.model.tables import Table

_XPPAUT_HEADER = re.compile(r"\s*([is]?)(\d{1,9})[ \t]*(?:[#%a-zA-Z][^\n]*)?\n")  # the count, and perhaps a remark
_XPPAUT_KINDS = {"": "linear", "i": "step", "s": "spline"}
_TIME_HEADINGS = ("t", "time", "date", "day", "days", "week", "month", "year", "hour")


def read_table_file(path: Path, name: str, interpolation: str | None, heading: str | None) -> Table:
    """`heading` names the column of values. Without it, that is the only one, or the one named as the table is."""
    with path.open("rb") as file:
        data = file.read(2 * MAX_TABLE_CHARACTERS + 1)
    if len(data) > 2 * MAX_TABLE_CHARACTERS:
        raise InputError(f"'{path.name}' is too long for a table: the limit is {MAX_TABLE_ROWS:,} rows.")
    text = re.sub("\r\r\n|\r\n?", "\n", decode(data).rstrip("\x1a\0"))
    if "\0" in text:
        raise InputError(f"'{path.name}' is not a text file. If it is a workbook, save the sheet as CSV.")
    header = _XPPAUT_HEADER.match(text)
    if header and path.suffix.lower() not in (".csv", ".tsv"):
        knots, values = _xppaut_columns(text, header, path.name)
        return Table(name, knots, values, interpolation or _XPPAUT_KINDS[header[1]], extended=True)
    wanted = (_key(heading or name), *_TIME_HEADINGS)
    sheet = parse_sheet(text, f"'{path.name}'", lambda each: _key(each) in wanted)
    return Table(name, *_sheet_columns(sheet, name, heading), interpolation or "linear")


def _xppaut_columns(text: str, header: re.Match[str], source: str) -> tuple[np.ndarray, np.ndarray]:
    """After the count come the first and last knot, and then the values, one on each line."""
    count, numbers = int(header[2]), []
    for number, row in enumerate(text[header.end() :].split("\n"), header[0].count("\n") + 1):
        found = re.fullmatch(rf"\s*([-+]?{NUMBER})(\s+[^\s\d.+-].*|\s*)", row if row.isascii() else plain(row))
        if found:
            numbers.append(float(found[1]))
        elif row.strip() and len(numbers) < count + 2:
            raise InputError(f"In '{source}', line {number} holds '{row[:40]}', not one number.")
    if len(numbers) < count + 2:
        raise InputError(f"'{source}' promises {count:,} values after its two ends, but has {len(numbers[2:]):,}.")
    if len(numbers) > count + 2:
        warn(f"'{source}' promises {count:,} values, and the rest are passed over, as in XPPAUT.")
    return np.linspace(numbers[0], numbers[1], count), np.array(numbers[2 : count + 2])


def _key(heading: str) -> str:
    """A heading without its case and its unit: 'Rain (mm)' is rain."""
    return re.sub(r"\W+", "_", re.split(r"[(\[]", heading)[0].strip()).casefold()


def _sheet_columns(sheet: Sheet, name: str, heading: str | None) -> tuple[np.ndarray, np.ndarray]:
    keys = [_key(each) for each in sheet.headings] or ["?"] * sheet.width
    # R and pandas write the rows' numbers first, under no heading.
    usable = [k for k in range(sheet.width) if sheet.is_numeric(k) or _dates(sheet, k)]
    usable = usable[1:] if len(usable) > 2 and not keys[usable[0]] else usable
    named = [k for k in range(sheet.width) if keys[k] == _key(heading or name)]
    others = [k for k in usable if k not in named]
    clocks = [k for k in others if keys[k] in _TIME_HEADINGS]
    listed = ", ".join(sheet.headings) or "none"
    if len(clocks) > 1:
        raise InputError(f"{sheet.source} has several columns that could be the time: {listed}. Keep one.")
    if not others or (not clocks and others[0] > 0 and not sheet.is_numeric(0) and any(sheet.texts(0))):
        raise InputError(f"{sheet.source} needs a first column of times, as numbers or as dates such as 2024-06-30.")
    clock = (clocks or others)[0]
    chosen = named or ([] if heading else [k for k in usable if k != clock])
    if len(chosen) != 1:
        raise InputError(
            f"Cannot tell which column of {sheet.source} holds the values of {heading or name} (headings: {listed}). "
            "It needs times and values, and among several the heading after the file's name chooses one."
        )
    if dates := _dates(sheet, clock):
        first = min(dates)
        knots = np.array([(each - first) / timedelta(days=1) for each in dates])
        (values,) = sheet.numbers(chosen)
        warn(f"The dates in {sheet.source} are counted in days, with t = 0 at {first:%Y-%m-%d}.")
    else:
        knots, values = sheet.numbers([clock, *chosen])
    falling = len(knots) > 1 and (np.diff(knots) < 0).all()  # newest first
    return (knots[::-1], values[::-1]) if falling else (knots, values)


def _dates(sheet: Sheet, column: int) -> list[datetime]:
    """The column as dates, if it starts with one in the order year, month, day. Other orders can be misread."""
    dates = []
    for row, text in zip(sheet.rows, sheet.texts(column), strict=True):
        try:
            if not re.match(r"\d{4}[-/]\d\d[-/]", text):
                raise ValueError
            moment = datetime.fromisoformat(text.replace("/", "-"))
            dates.append(moment.replace(tzinfo=None) - (moment.utcoffset() or timedelta()))
        except ValueError:
            if dates:
                raise InputError(f"In {sheet.source}, line {row.line} holds '{text[:40]}', not a date.") from None
            break
    return dates
