"""Names and numbers that only XPPAUT's way of reading allows.

XPPAUT drops every space from a formula, and then looks for the longest declared name at each place. So a space may
stand inside a name or a number, and a name may hold signs. Both are brought to the usual spelling here, with a remark.
"""

import re
from collections.abc import Iterable
from functools import lru_cache

from sweep.model.ode.formulas import NAME, NUMBER
from sweep.model.ode.functions import FUNCTIONS
from sweep.model.ode.lines import Line
from sweep.model.spelling import LOWERED_SIGNS
from sweep.names import unused_name

_LONGEST_NAME = 20  # XPPAUT's names have about 10 characters
_MOST_ODD_NAMES = 200  # any more are not looked for, and so are passed over or refused
_LIST = re.compile(r"[pn][a-z]* +(?![ =('/])", re.IGNORECASE)
_LISTED_NAME = re.compile(rf"(?<=[ ,])[\w.][-+*/^\w.]{{0,{_LONGEST_NAME}}}(?= *=(?!=))")
_ODD = rf"\w[-+\w.]{{0,{_LONGEST_NAME}}}"
_DEFINED_NAME = re.compile(
    rf"(?P<quantity>{_ODD}) *=(?!=)|(?P<state>{_ODD})' *=|d(?P<rate>{_ODD})/dt *=", re.IGNORECASE
)
_SIGN_WORDS = str.maketrans({"+": "p", "-": "_", "*": "_", "/": "_", "^": "_"})
_SPACED = re.compile(
    r"(?<![\w.])(?:[0-9.]++(?: +[0-9.]++)*+(?: *[eE] *[-+]? *[0-9]+(?![\w.]))?"  # a number
    r"|[^\W\d][\w.]*+(?: +[\w.]++)*+)"  # a name
    r"|[<>=] +=|\* +\*"
)


def with_plain_names(lines: Iterable[Line]) -> list[Line]:
    """The lines with each declared name such as `g_i/e`, `K+` or `5HT` renamed throughout."""
    lines = list(lines)
    new_names: dict[str, str] = {}
    for line in lines:
        for name, at in _declared(line):
            odd = name.casefold()
            if odd not in new_names and len(new_names) < _MOST_ODD_NAMES:
                taken = {*_words(line.source.rows), *map(str.casefold, new_names.values())}
                plain = name.translate(_SIGN_WORDS)
                plain = plain if re.match(NAME, plain) else "_" + plain
                new_names[odd] = plain + unused_name(plain.casefold(), taken)[len(plain.casefold()) :]
                line.alert(f"As in XPPAUT, '{name}' is one name, in formulas too. Here it is {new_names[odd]}.", at)
    if not new_names:
        return lines
    longest_first = "|".join(map(re.escape, sorted(new_names, key=len, reverse=True)))
    pattern = re.compile(rf"(?:(?<![\w.])|(?<=^d)(?=[^=]*/dt *=))(?:{longest_first})(?![\w.])", re.IGNORECASE)
    return [line.rewritten(pattern, lambda found: new_names.get(found[0].casefold(), found[0])) for line in lines]


def _declared(line: Line) -> list[tuple[str, int]]:
    """The odd names that the line declares, and their places."""
    found = []
    if keyword := _LIST.match(line.text):
        listed = _LISTED_NAME.finditer(line.text.partition("%")[0], keyword.end())
        found = [(each[0], each.start()) for each in listed]
    elif (defined := _DEFINED_NAME.match(line.text)) and (kind := defined.lastgroup):
        has_factor = kind != "quantity" and defined[kind].lstrip("0123456789.").casefold() in _words(line.source.rows)
        found = [] if has_factor else [(defined[kind], defined.start(kind))]  # 2x'=x is a slip, and 5HT'=x is not
    return [(name, at) for name, at in found if _is_odd_name(name)]


def _is_odd_name(word: str) -> bool:
    has_letter = re.search(r"[^\W\d]", word) and not re.search(f"[{LOWERED_SIGNS}]", word)
    return bool(has_letter) and not re.fullmatch(f"{NAME}|{NUMBER}[eE]?", word)  # 2e is the start of 2e-3


def without_inner_spaces(formula: Line) -> Line:
    """The formula with `1 000` as 1000, and with `g na` as gna if the model has that name."""

    def joined(found: re.Match[str]) -> str:
        whole = found[0].replace(" ", "")
        if whole == found[0]:
            return whole
        is_known = whole.lower() in FUNCTIONS or whole.casefold() in _words(formula.source.rows)
        if not (is_known or re.fullmatch(rf"{NUMBER}|\W\W", whole)):
            return found[0]
        formula.alert(f"'{found[0]}' is read as {whole}, since XPPAUT drops the spaces in a formula.", found.start())
        return whole

    return formula.rewritten(_SPACED, joined)


@lru_cache(maxsize=1)
def _words(rows: tuple[str, ...]) -> set[str]:
    """Every name outside comments, without case."""
    code = "\n".join(row.partition("#")[0] for row in rows).casefold()
    return {*re.findall(rf"(?<![\w.]){NAME}", code), *re.findall(rf"(?<![\w.])d({NAME}) */ *dt", code)}
