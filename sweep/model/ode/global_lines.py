"""Parsing XPPAUT's resets: `global sign condition {name=formula; ...}`."""

import re
from dataclasses import dataclass

from sweep.model.ode.formulas import NAME, Formula, parse_formula
from sweep.model.ode.lines import Line

_FORM = "The form is: global 1 x-xmax {x=x0; y=y+d}."
_PARTS = re.compile(r"([-+]?\d{1,9})(?: *\{([^{}]*)\}| +([^{}]*[^{} ])) *\{([^{}]*)(?:\}([^{}]*))?")
_DISPLAY_ONLY = ("out_put", "no_interp")  # XPPAUT's switches for storing a point and for not locating it


@dataclass(frozen=True)
class Assignment:
    name: str
    line: Line  # starts at the name
    formula: Formula


@dataclass(frozen=True)
class GlobalLine:
    direction: int
    condition: Formula
    assignments: tuple[Assignment, ...]
    repeats: bool  # the word `repeat` after the braces, which is sweep's own


def parse_global(line: Line) -> GlobalLine:
    """`line` is what follows the word global."""
    parts = _PARTS.fullmatch(line.text)
    if parts is None:
        raise line.error(f"A global line has a sign, a condition, and its assignments in braces. {_FORM}")
    repeats = (parts[5] or "").strip().lower() == "repeat"
    if parts[5] and not repeats:
        line.alert(f"'{parts[5].strip()[:40]}' after the closing brace is passed over, as in XPPAUT.", parts.start(5))
    condition = parse_formula(line.cut(*parts.span(2 if parts[2] is not None else 3)))
    body, assignments = line.cut(*parts.span(4)), []
    for piece in re.finditer(r"[^; ][^;]*", body.text):
        statement = body.cut(*piece.span())
        target = re.match(rf"({NAME}) *=(?!=)", statement.text)
        if target is None:
            raise statement.error(f"Expected name=formula here. {_FORM}")
        if comma := re.search(rf", *{NAME} *=(?!=)", statement.text):
            raise statement.error("Assignments are separated by semicolons, not commas.", comma.start())
        if target[1].lower() == "arret":
            statement.alert('arret is passed over, so the run GOES ON where XPPAUT stops. --when "..." finds an event.')
        elif target[1].lower() in _DISPLAY_ONLY:
            statement.note(f"{target[1]} is passed over: every reset is located, and results are stored as usual.")
        else:
            assignments.append(Assignment(target[1], statement, parse_formula(statement.cut(target.end()))))
    if not body.text.strip("; "):
        raise line.error(f"This global line assigns nothing. {_FORM}", parts.start(4))
    return GlobalLine(int(parts[1]), condition, tuple(assignments), repeats)
