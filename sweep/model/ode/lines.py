"""Logical lines that remember where each character was typed, so that an error can point at it."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace

from sweep.errors import InputError
from sweep.model.spelling import plain_pieces, printable

_SHOWN = 100  # characters of a long line shown around the caret


@dataclass(frozen=True)
class Source:
    """A model's text, or one formula from the command line. Remarks on doubtful text collect in `notes`."""

    name: str
    rows: tuple[str, ...]
    is_file: bool = True
    data: tuple[str, ...] = ()  # of the tables, set aside
    notes: dict[str, str] = field(default_factory=dict)  # each remark, and the remark with its first place
    alerts: set[str] = field(default_factory=set)  # the remarks on text that may not run as its author meant

    def remarks(self) -> list[str]:
        """Alerts come first, since a run shows only the first few remarks."""
        return [self.notes[each] for each in sorted(self.notes, key=lambda each: each not in self.alerts)]


@dataclass(frozen=True)
class Line:
    """Text in plain spelling. `places[i]` is the row and column of character i; one more place marks the end."""

    source: Source
    text: str
    places: tuple[tuple[int, int], ...]
    comment: str = ""
    indexed: bool = False  # whether it was written out from an index range

    @property
    def number(self) -> int:
        return self.places[0][0] + 1

    @property
    def typed_after(self) -> str:
        """What follows the text in its last row, as it was typed."""
        row, column = self.places[-1]
        return self.source.rows[row][column:].strip()

    def cut(self, start: int, stop: int | None = None) -> Line:
        stop = len(self.text) if stop is None else stop
        return replace(self, text=self.text[start:stop], places=self.places[start : stop + 1])

    def rewritten(self, pattern: re.Pattern[str], new: Callable[[re.Match[str]], str]) -> Line:
        """The line with each match replaced. What is put in points at the start of what it replaces."""
        text, end = "", 0
        places: list[tuple[int, int]] = []
        for found in pattern.finditer(self.text):
            if (piece := new(found)) != found[0]:
                text += self.text[end : found.start()] + piece
                places += self.places[end : found.start()] + (self.places[found.start()],) * len(piece)
                end = found.end()
        return replace(self, text=text + self.text[end:], places=(*places, *self.places[end:])) if end else self

    def stripped(self) -> Line:
        stop = len(self.text.rstrip(" ;"))
        return self.cut(min(len(self.text) - len(self.text.lstrip()), stop), stop)

    def error(self, message: str, at: int = 0) -> InputError:
        row, column = self.places[at]
        first = max(0, column - _SHOWN // 2) if len(self.source.rows[row]) > _SHOWN else 0
        shown = "".join(c if c.isprintable() else " " for c in self.source.rows[row][first : first + _SHOWN])
        return InputError(f"{self._where(at)}: {message}\n    {shown}\n    {' ' * (column - first)}^")

    def note(self, message: str, at: int = 0) -> None:
        self.source.notes.setdefault(message, f"{self._where(at)}: {message}")

    def alert(self, message: str, at: int = 0) -> None:
        self.note(message, at)
        self.source.alerts.add(message)

    def _where(self, at: int) -> str:
        row, column = self.places[at]
        return self.source.name + (f", line {row + 1}, column {column + 1}" if self.source.is_file else "")


def normalised(text: str, origin: str) -> str:
    """The text with one kind of line end, and without what cannot be stored."""
    text = re.sub("\r\r\n|\r\n|[\r\x85\u2028\u2029]", "\n", text.removeprefix("\ufeff")).rstrip("\x00\x1a")
    if "\x00" in text:
        raise InputError(f"{origin} is not a text file. A model is plain text in XPPAUT's .ode format.")
    return re.sub("[\ud800-\udfff]", "\ufffd", text)  # halves of characters


def _spelled(row: int, typed: str) -> tuple[str, list[tuple[int, int]]]:
    pieces = list(plain_pieces(typed))
    return "".join(piece for _, piece in pieces), [(row, column) for column, piece in pieces for _ in piece]


def single_line(text: str, name: str) -> Line:
    """A formula or value that was given on its own."""
    spelled, places = _spelled(0, text)
    return Line(Source(name, (text,), is_file=False), spelled, (*places, (0, len(text)))).stripped()


def _note_backslash(line: Line, comment: str) -> None:
    """XPPAUT joins the next row on at a \\ anywhere, so LaTeX in a comment makes it lose a statement."""
    following = line.source.rows[line.number : line.number + 1]
    code = following[0].partition("#")[0].strip() if following else ""
    if "\\" in comment.rstrip().rstrip("\\") and code and not code.startswith(('"', "%")):
        line.note("XPPAUT would lose the next line, because of the \\ inside this comment. It is read here.")


def logical_lines(source: Source) -> Iterator[Line]:
    """The statements, with continued rows joined. A row that holds only a comment gives a line with no text."""
    text, comment, in_comment = "", "", False
    places: list[tuple[int, int]] = []
    for row, typed in enumerate(source.rows):
        code, mark, remark = typed.partition("#")
        spelled, spots = _spelled(row, code)
        spelled = spelled.rstrip()
        here = Line(source, spelled, (*spots[: len(spelled)], (row, len(code.rstrip()))), printable(remark).strip(" #"))
        if in_comment or (not text and (spelled.lstrip().startswith('"') or (mark and not spelled))):
            if in_comment and spelled:
                here.note("The comment above ends in \\, so this line is part of it, as in XPPAUT.")
            elif re.fullmatch(r"include\s+\S+\s*", remark):
                raise here.error("Write #include FILE at the very start of a line, or paste the file's text here.")
            in_comment = typed.rstrip().endswith("\\")
            _note_backslash(here, typed)
            yield here.cut(0, 0)
            continue
        _note_backslash(here, typed if spelled.lstrip().startswith("%") else remark)
        if text.lstrip().startswith("%") and spelled:
            here.note("The comment above ends in \\, so this line is part of it, as in XPPAUT.")
        continued = spelled.endswith("\\")
        kept = spelled.rstrip("\\")
        text, comment = text + kept, here.comment or comment
        places += spots[: len(kept)]
        if not continued or row == len(source.rows) - 1:
            if text.strip():
                yield Line(source, text, (*places, here.places[-1]), comment).stripped()
            text, comment, places = "", "", []
