"""Lists of the form `a=1, b=2 c=3`: on `par`, `number` and `init` lines, and on @ lines and in sets.

XPPAUT reads the leading number of each value and ignores the rest, so files have units and remarks there.
"""

import re
from collections.abc import Iterator
from functools import lru_cache

from sweep.errors import InputError
from sweep.model.ode.formulas import NAME, NUMBER, Formula, Parser, Step, Token
from sweep.model.ode.functions import CONSTANTS
from sweep.model.ode.lines import Line
from sweep.model.spelling import plain

Setting = tuple[str, Line]  # a name in an @ line or a set, and its value

_LEADING_NUMBER = re.compile(rf" *([-+]?)({NUMBER})")
_NEXT_ENTRY = re.compile(rf"(?<=[ ,;]){NAME} *(?:\( *0 *\) *)?=|$")
# Fortran's 1d-3, and spaces between thousands.
_OTHER_NOTATION = re.compile(
    r"(?P<before>(?:^|=) *[-+]?)"
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)[dD][-+]?[0-9]+|[1-9][0-9]{0,2}(?: [0-9]{3})+(?:\.[0-9]*)?)(?![\w.])"
)
# A setting's value runs on past a decimal comma, and past a space before a digit or an operator. So `dt=0,5` and
# `total=1 000` are seen whole, instead of being cut short.
_WORD = r"[^\s,;{}]*"
_BEFORE_DECIMALS = r"[0-9]+,(?=[0-9]+(?![\w.]* *=))"
_INNER_SPACE = r" +(?:[-+*/^] *[\w.(]|[0-9](?![\w.]* *=))"
_SETTING = re.compile(rf"(?<![\w.])({NAME}) *= *((?:{_BEFORE_DECIMALS})?{_WORD}(?:{_INNER_SPACE}{_WORD})*)")


def listed_values(line: Line, *, initial: bool) -> Iterator[tuple[Token, Formula]]:
    """Each name and its value. In a list of `initial` values a name may be written x(0)."""
    if remark := re.search(r"(?<! ) +%(?! *[0-9.])|(?<=[0-9.,;])%(?= *[^\W\d])", line.text):
        line.note("The text after % is passed over. A comment starts with #.", remark.end() - 1)
        line = line.cut(0, remark.start())
    line = in_usual_notation(line)
    parser = Parser(line)
    while parser.next.kind != "end":
        name = parser.take()
        if name.text in (",", ";"):
            continue
        at_zero = [token.text for token in parser.tokens[parser.position : parser.position + 3]] == ["(", "0", ")"]
        parser.position += 3 * at_zero
        if name.kind != "name" or not (parser.next.text in ("=", ",", "") or parser.next.kind == "name"):
            if initial or _is_needed(name.text, line):
                raise line.error("Expected name=value here.", name.at)
            stray = _skip_to_next_entry(parser, name.at)
            line.alert(f"'{stray}' is not of the form name=value, and is passed over, as in XPPAUT.", name.at)
            continue
        formula = _listed_value(parser, name)
        if at_zero and not initial:
            line.note(f"{name.text}(0) is passed over on this line, as in XPPAUT. Put it on an init line.", name.at)
        else:
            yield name, formula


def in_usual_notation(line: Line) -> Line:
    """The line with the values `1d-3` and `1 000` as 1e-3 and 1000."""

    def usual(found: re.Match[str]) -> str:
        number = found["number"].lower().replace("d", "e").replace(" ", "")
        message = f"'{found['number']}' is read as {number}. XPPAUT would stop at the d or the space."
        line.alert(message, found.start("number"))
        return found["before"] + number

    return line.rewritten(_OTHER_NOTATION, usual)


def _listed_value(parser: Parser, name: Token) -> Formula:
    line, has_sign = parser.line, parser.next.text == "="
    if has_sign:
        parser.take()
    if not has_sign or parser.next.kind == "end" or parser.next.text == ",":
        line.note(f"'{name.text}' has no value, so it is 0, as in XPPAUT.", name.at)
        return Formula(line, (Step("number", "0", name.at),))
    start, number = parser.position, _LEADING_NUMBER.match(line.text, parser.next.at)
    try:
        formula = parser.formula()
        if not _is_at_end_of_value(parser):
            raise parser.unexpected()
        if number is None or not _has_unknown_name(formula):
            return formula
    except InputError:
        if number is None or is_in_doubt(line, number):
            raise
    parser.position = start
    rest = _skip_to_next_entry(parser, number.end())
    line.alert(f"'{rest}' after the value of {name.text} is passed over.", number.end())
    sign = (Step("operator", "-", number.start(1), 1),) if number[1] == "-" else ()
    return Formula(line, (Step("number", number[2], number.start(2)), *sign))


def is_in_doubt(line: Line, number: re.Match[str]) -> bool:
    """Whether the number goes on with a decimal comma, or is a factor as in 2pi. XPPAUT would cut either short."""
    after = line.text[number.end() : number.end() + 100]
    if re.match(r",[0-9]", after):
        return number[0].strip(" +-").isdigit()
    factor = re.match(rf"\([0-9.]|\(?({NAME})", after)
    return factor is not None and (factor[1] is None or is_declared(factor[1], line))


def _skip_to_next_entry(parser: Parser, start: int) -> str:
    """The text that is skipped, to show in a remark."""
    following = _NEXT_ENTRY.search(parser.line.text, start + 1)
    end = following.start() if following else len(parser.line.text)
    while parser.next.at < end:
        parser.take()
    return parser.line.text[start:end].strip(" ,;")[:40]


def _is_at_end_of_value(parser: Parser) -> bool:
    before, token = parser.tokens[parser.position - 1], parser.next
    if token.text in (",", ";"):
        following = parser.tokens[parser.position + 1]
        return following.kind != "number" or following.at > token.end
    return token.kind == "end" or (token.kind == "name" and token.at > before.end)


def _has_unknown_name(formula: Formula) -> bool:
    """True for the likes of 0.1/ms, which is a formula only in form. A name like x3 may come from an index range."""
    names = (step.text for step in formula.mentions() if step.kind == "name" and not step.text[-1].isdigit())
    return any(name.lower() not in ("t", "i'") and not is_declared(name, formula.line) for name in names)


def _is_needed(name: str, line: Line) -> bool:
    """Whether a formula uses the name, and nothing gives it a value."""
    return name.casefold() in _names_in_formulas(line.source.rows) and not is_declared(name, line)


@lru_cache(maxsize=1)
def _names_in_formulas(rows: tuple[str, ...]) -> set[str]:
    definitions = (re.match(r" *[^\s=#%]+ *=([^#]*)", plain(row)) for row in rows)
    return {name.casefold() for each in definitions if each for name in re.findall(NAME, each[1])}


def is_declared(name: str, line: Line) -> bool:
    return name.lower() in CONSTANTS or name.casefold() in _names_given_values(line.source.rows)


@lru_cache(maxsize=1)
def _names_given_values(rows: tuple[str, ...]) -> set[str]:
    text = "\n".join(plain(row.partition("#")[0]) for row in rows).casefold()
    found = re.findall(r"(?<![\w.])(?:([\w.]+) *[=']|d([\w.]+) */)", text)
    return {assigned or differential for assigned, differential in found}


def listed_settings(line: Line) -> list[Setting]:
    """The entries of an @ line or a set. Most are for XPPAUT's windows, so a value is checked only when used."""
    if bare := re.search(r"(?<![\w.=])(total|dt)[ :]+[0-9.]", line.text, re.IGNORECASE):
        line.note(f"{bare[1]} has no =, so it is passed over, as in XPPAUT. Write {bare[1]}=...", bare.start())
    if spaced := re.search(r"(?<![\w.=])(total|t0)(?: +=|= +[-+0-9.])", line.text, re.IGNORECASE):
        line.note(f"{spaced[1]} is read here. XPPAUT would pass over it, for the space beside its =.", spaced.start())
    return [(match[1], line.cut(*match.span(2))) for match in _SETTING.finditer(line.text)]
