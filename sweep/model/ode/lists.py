"""Lists of the form `a=1, b=2 c=3`: on `par`, `number` and `init` lines, and on @ lines and in sets."""

import re
from collections.abc import Iterator
from functools import lru_cache

from sweep.model.ode.formulas import NAME, Formula, Parser, Step, Token
from sweep.model.ode.lines import Line

Setting = tuple[str, Line]  # a name in an @ line or a set, and its value

_UNIT = re.compile(r"([^\W\d]\w*)[^\s,;=]*(?![^\s,;])")  # mV or uA/cm2, up to the next separator
# A setting's value runs on past a decimal comma, and past a space before a digit or an operator. So `dt=0,5` and
# `total=1 000` are seen whole and refused, instead of being cut short.
_WORD = r"[^\s,;{}]*"
_BEFORE_DECIMALS = r"[0-9]+,(?=[0-9]+(?![\w.]* *=))"
_INNER_SPACE = r" +(?:[-+*/^] *[\w.(]|[0-9](?![\w.]* *=))"
_SETTING = re.compile(rf"(?<![\w.])({NAME}) *= *((?:{_BEFORE_DECIMALS})?{_WORD}(?:{_INNER_SPACE}{_WORD})*)")


def listed_values(line: Line, *, initial: bool) -> Iterator[tuple[Token, Formula]]:
    """Each name and its value. In a list of `initial` values a name may be written x(0)."""
    if remark := re.search(r" +%(?! *[0-9.])|(?<=[0-9.,;])%(?= *[^\W\d])", line.text):
        line.note("The text after % is passed over. A comment starts with #.", remark.end() - 1)
        line = line.cut(0, remark.start())
    parser = Parser(line)
    while parser.next.kind != "end":
        name = parser.take()
        if name.text in (",", ";"):
            continue
        if name.kind != "name":
            raise line.error("Expected name=value here.", name.at)
        at_zero = [token.text for token in parser.tokens[parser.position : parser.position + 3]] == ["(", "0", ")"]
        if at_zero:
            parser.position += 3
        formula = _listed_value(parser, name)
        if at_zero and not initial:
            line.note(f"{name.text}(0) is passed over on this line, as in XPPAUT. Put it on an init line.", name.at)
        else:
            yield name, formula


def _listed_value(parser: Parser, name: Token) -> Formula:
    line, has_sign = parser.line, parser.next.text == "="
    if has_sign:
        parser.take()
    if parser.next.kind == "end" or parser.next.text == "," or (parser.next.kind == "name" and not has_sign):
        line.note(f"'{name.text}' has no value, so it is 0, as in XPPAUT.", name.at)
        return Formula(line, (Step("number", "0", name.at),))
    if not has_sign:
        raise line.error(f"Expected = and a value after '{name.text}'.", parser.next.at)
    formula = parser.formula()
    if formula.is_plain_number and (unit := _unit(line, parser.tokens[parser.position - 1].end)):
        line.note(f"'{unit[0]}' after the value of {name.text} is passed over, as in XPPAUT.", unit.start())
        while parser.next.kind != "end" and parser.next.at < unit.end():
            parser.take()
    _check_end_of_value(parser)
    return formula


def _unit(line: Line, at: int) -> re.Match[str] | None:
    """Letters straight after a number, as in 2mV, unless they could be a name in the model or a power of ten."""
    unit = _UNIT.match(line.text, at)
    if unit is None or re.match(r"[dD][-+]?[0-9]|pi$", unit[0]):
        return None
    return None if unit[1].casefold() in _names_given_values(line.source.rows) else unit


@lru_cache(maxsize=1)
def _names_given_values(rows: tuple[str, ...]) -> set[str]:
    found = re.findall(r"(?<![\w.])(?:(\w+) *[=']|d(\w+) */)", "\n".join(rows).casefold())
    return {plain or differential for plain, differential in found}


def _check_end_of_value(parser: Parser) -> None:
    before, token = parser.tokens[parser.position - 1], parser.next
    separated = token.text in (",", ";") and parser.tokens[parser.position + 1].kind != "number"
    if not (separated or token.kind == "end" or (token.kind == "name" and token.at > before.end)):
        raise parser.unexpected()


def listed_settings(line: Line) -> list[Setting]:
    """The entries of an @ line or a set. Most are for XPPAUT's windows, so a value is checked only when used."""
    if bare := re.search(r"(?<![\w.=])(total|dt)[ :]+[0-9.]", line.text, re.IGNORECASE):
        line.note(f"{bare[1]} has no =, so it is passed over, as in XPPAUT. Write {bare[1]}=...", bare.start())
    return [(match[1], line.cut(*match.span(2))) for match in _SETTING.finditer(line.text)]
