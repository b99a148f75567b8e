"""Tables of numbers as spreadsheets, R and NumPy save them. What could be read in two ways is named, never guessed."""

import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from sweep.errors import InputError, near_miss, warn
from sweep.model.spelling import decode, plain

MOST_BYTES = 100 << 20  # reading takes some ten times the size in memory
SAMPLED_ROWS = 200  # enough for the form of a table to show, and for any title above it
SEPARATORS = ("\t", ";", ",", " ")  # a file that has several uses the first: the later ones occur within numbers
MISSING = {"", "na", "n/a", "nan", "null", "none", "-", "?"}

_EXPONENT = r"(?:[eE][-+]?\d+)?"
_WITH_POINT = re.compile(rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[, ']\d{{3}})+)(?:\.\d*)?|\.\d+){_EXPONENT}")
_WITH_COMMA = re.compile(rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[. ']\d{{3}})+)(?:,\d+)?|,\d+){_EXPONENT}")
_REMARK = re.compile(r"\s*(#(?![A-Z/0]+[!?]|N/A)|```)")  # a comment or a code fence, but not a cell such as #DIV/0!


class Row(NamedTuple):
    line: int  # in the file, from 1
    cells: list[str]


class _Readings(NamedTuple):
    """A cell's value if the decimal mark is a point, and if it is a comma; None where it is then no number."""

    point: float | None
    comma: float | None


@dataclass(frozen=True)
class Sheet:
    source: str  # for messages
    separator: str
    headings: tuple[str, ...]  # empty if the table has no header
    rows: Sequence[Row]  # at least one

    @property
    def width(self) -> int:
        return len(self.headings) or max(len(row.cells) for row in self.rows)

    def texts(self, column: int) -> list[str]:
        return [row.cells[column] if column < len(row.cells) else "" for row in self.rows]

    def is_numeric(self, column: int) -> bool:
        """Whether the column is mostly numbers, rather than labels, dates or nothing."""
        sample = self.texts(column)[:SAMPLED_ROWS]
        return 2 * sum(map(_is_number, sample)) > len(sample)

    def numbers(self, columns: Sequence[int]) -> np.ndarray:
        """These columns, with shape (column, row). Every cell must hold a finite number."""
        texts = [self.texts(column) for column in columns]
        if self.separator != ";" and (values := _plain_numbers(texts)) is not None:
            return values
        readings = [[_readings(text) for text in column] for column in texts]
        marks = [_decimal_marks(column) for column in readings]
        in_table = set[str]().union(*marks)
        values, first_doubt = np.empty((len(columns), len(self.rows))), None
        for at, column in enumerate(columns):
            for row, (text, (point, comma)) in enumerate(zip(texts[at], readings[at], strict=True)):
                value = comma if point is None else point
                if value is None or not np.isfinite(value):
                    found = f"holds '{text[:40]}', not a finite number" if text else "is empty"
                    raise InputError(f"{self._place(row, column)} {found}.")
                if comma is not None and comma != value:
                    mark, doubt = self._settle(text, marks[at] or in_table, self._place(row, column))
                    value = comma if mark == "," else value
                    first_doubt = first_doubt or doubt
                values[at, row] = value
        if first_doubt:
            warn(first_doubt)
        return values

    def _settle(self, text: str, marks: set[str], place: str) -> tuple[str, str | None]:
        """The decimal mark for a cell such as 1,234, and any warning. `marks` are those that other cells prove."""
        if len(marks) == 1:
            return next(iter(marks)), None
        own = "," if "," in text else "."
        decimal, thousands = text.replace(",", "."), re.sub("[.,]", "", text)
        if not marks and self.separator == ";":
            return own, f"{place} holds '{text}', which is read as {decimal}, not as {thousands}."
        if not marks and own == ".":
            return own, None
        raise InputError(
            f"{place} holds '{text}', which could be {decimal} or {thousands}. "
            "Save the table with decimal points and no thousands marks."
        )

    def _place(self, row: int, column: int) -> str:
        name = f"'{self.headings[column]}'" if self.headings and self.headings[column] else column + 1
        return f"In {self.source}, line {self.rows[row].line}, column {name}"


def read_sheet(path: Path, is_heading: Callable[[str], bool] = lambda _: False) -> Sheet:
    """`is_heading` tells the names that the caller expects, which mark the header among titles and units."""
    try:
        with path.open("rb") as file:
            data = file.read(MOST_BYTES + 1)
    except OSError as error:
        nearby = [str(other) for other in path.parent.glob("*.[cCtT][sS][vV]")] if not path.exists() else []
        raise InputError(f"Cannot read '{path}': {error.strerror}.{near_miss(str(path), nearby)}") from None
    if len(data) > MOST_BYTES:
        raise InputError(f"'{path}' is too long for a table: the limit is {MOST_BYTES >> 20} MiB.")
    text = decode(data).rstrip("\x1a\0")
    if "\0" in text:
        raise InputError(f"'{path}' is not a text file. If it is a workbook, save the sheet as CSV.")
    return parse_sheet(text, f"'{path}'", is_heading)


def parse_sheet(text: str, source: str, is_heading: Callable[[str], bool] = lambda _: False) -> Sheet:
    lines = re.split("\r\r\n|\r\n|\r|\n", text)
    declared = re.fullmatch(r'"?sep=(.)"?\s*', lines[0])  # Excel's own hint
    remarks = {at: line for at, line in enumerate(lines) if _REMARK.match(line) or (declared and at == 0)}
    lines = ["" if at in remarks else line for at, line in enumerate(lines)]
    separator = declared[1] if declared else _choose_separator(lines)
    rows = _split(lines, separator, source)
    if not rows:
        raise InputError(f"{source} is empty.")
    header, body = _find_header(rows, is_heading)
    if header is None and (above := remarks.get(rows[0].line - 2)):  # NumPy's savetxt writes its header as a comment
        commented = _split([above.lstrip("# ")], separator, source)
        if commented and (len(commented[0].cells) == len(rows[0].cells) or any(map(is_heading, commented[0].cells))):
            header = commented[0]
    if not body:
        raise InputError(f"{source} has no rows of numbers.")
    headings = tuple(header.cells) if header else ()
    if separator == "," and len(headings) == 1 and all(_is_number(",".join(row.cells)) for row in body):
        body = _as_one_column(body, source, certain=is_heading(headings[0]))
    for row in body if headings else ():
        if len(row.cells) > len(headings):
            hint = " Decimal commas need semicolons between the columns." if separator == "," else ""
            raise InputError(
                f"In {source}, line {row.line} has {len(row.cells)} cells, but the header has {len(headings)}.{hint}"
            )
    return Sheet(source, separator, headings, body)


def _split(lines: list[str], separator: str, source: str) -> list[Row]:
    """The rows that are not blank, without the empty cells at their ends."""
    if separator == " ":
        lines = [line.strip() for line in lines]
    reader = csv.reader(io.StringIO("\n".join(lines)), delimiter=separator, skipinitialspace=True)
    rows = []
    try:
        for written in reader:
            cells = [cell.strip() for cell in written]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                rows.append(Row(reader.line_num, cells))
    except csv.Error as error:
        raise InputError(f"Cannot read line {reader.line_num} of {source}: {error}.") from None
    return rows


def _choose_separator(lines: list[str]) -> str:
    """The first that most lines with digits have."""
    sample = [line for line in [line for line in lines if line][-SAMPLED_ROWS:] if re.search(r"\d", line)]
    unquoted = [re.sub(r'"[^"]*"', "x", line).strip(" ") for line in sample]
    for separator in SEPARATORS:
        if 2 * sum(separator in line for line in unquoted) > len(unquoted):
            return separator
    return ","


def _find_header(rows: list[Row], is_heading: Callable[[str], bool]) -> tuple[Row | None, list[Row]]:
    """The header, if there is one, and the rows of data. Only a title, the header and its units are left out."""
    sample = rows[-SAMPLED_ROWS:]
    patterns = Counter(_number_places(row) for row in sample)
    usual = max(patterns, key=lambda places: (bool(places), patterns[places], len(places)))
    if not usual:
        return rows[0], []
    top = rows[:SAMPLED_ROWS]
    first_whole = next((at for at, row in enumerate(top) if usual <= _number_places(row)), len(top))

    def expected_names(at: int) -> int:
        return sum(map(is_heading, top[at].cells))

    def is_words(row: Row) -> bool:
        return not _number_places(row) and any(cell.casefold() not in MISSING for cell in row.cells)

    worded = [at for at, row in enumerate(top) if is_words(row) and (at < first_whole or expected_names(at))]
    worded += [at for at in range(first_whole) if expected_names(at) > 1]
    if not worded:
        return None, rows
    # Of equal rows the last counts, but a header repeated among the data, as in joined files, is reported there.
    at = max(worded, key=lambda at: (expected_names(at), at < first_whole, at))
    header, body = rows[at], rows[at + 1 :]
    if body and all(re.fullmatch(r"(\(\D.*\)|\[.*\]|\(1/.*\))?", cell) for cell in body[0].cells):  # units
        body = body[1:]
    if not expected_names(at) and len(header.cells) <= max(usual) and not _could_be_one_column(header, body):
        return None, body  # too short for a header: a title
    return header, body


def _could_be_one_column(header: Row, body: list[Row]) -> bool:
    return len(header.cells) == 1 and all(re.fullmatch(r"[-+]?\d+(,\d+)?", ",".join(row.cells)) for row in body)


def _as_one_column(body: list[Row], source: str, *, certain: bool) -> list[Row]:
    """Under a single heading, 1,5 is one number with a decimal comma, unless that heading is a title."""
    if not certain and all(len(row.cells) == 2 for row in body):
        raise InputError(
            f"In {source}, line {body[0].line} could be one number with a decimal comma, or two. "
            "Give each column a heading, or use decimal points."
        )
    return [Row(row.line, [",".join(row.cells)]) for row in body]


def _number_places(row: Row) -> frozenset[int]:
    return frozenset(at for at, cell in enumerate(row.cells) if _is_number(cell))


def _is_number(text: str) -> bool:
    return _readings(text) != (None, None)


def _readings(text: str) -> _Readings:
    text = text if text.isascii() else plain(text)
    point = float(re.sub("[, ']", "", text)) if _WITH_POINT.fullmatch(text) else None
    comma = float(re.sub("[. ']", "", text).replace(",", ".")) if _WITH_COMMA.fullmatch(text) else None
    return _Readings(point, comma)


def _decimal_marks(readings: list[_Readings]) -> set[str]:
    """The marks that are decimal in cells which can be read in one way only."""
    return {"." if comma is None else "," for point, comma in readings if (point is None) != (comma is None)}


def _plain_numbers(texts: list[list[str]]) -> np.ndarray | None:
    """The quick way, for a table whose every cell is written as a program would write it."""
    try:
        values = np.array([[float(text) for text in column] for column in texts])
    except ValueError:
        return None
    return values if np.isfinite(values).all() and not any("_" in "".join(column) for column in texts) else None
