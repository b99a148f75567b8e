"""Sorting the lines of a model into declarations."""

import re
import unicodedata
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Literal

from sweep.errors import near_miss
from sweep.model.limits import MAX_PARAMETERS, MAX_STATES
from sweep.model.ode.formulas import NAME, NUMBER, Formula, parse_formula
from sweep.model.ode.functions import unsupported
from sweep.model.ode.global_lines import GlobalLine, parse_global
from sweep.model.ode.indexing import INTEGRAL
from sweep.model.ode.lines import Line
from sweep.model.ode.lists import Setting, is_declared, listed_settings, listed_values
from sweep.model.ode.networks import NETWORK_LINE, Network, parse_network
from sweep.model.ode.odd_spellings import without_inner_spaces
from sweep.model.ode.table_lines import TABLE_LINE, Sampling, parse_table
from sweep.model.tables import Table

Kind = Literal["state", "parameter", "number", "derived", "quantity", "function", "aux", "initial", "noise"]

_FORMS: tuple[tuple[Kind, re.Pattern[str]], ...] = (
    ("state", re.compile(rf"({NAME}) *' *(?:\( *t *\) *)?=")),  # x'= or x'(t)=
    ("state", re.compile(rf"[dD] *({NAME}) */ *[dD] *[tT] *=")),  # dx/dt=
    ("state", re.compile(rf"[dD] *({NAME}) */ *([dD] *{NAME}|[tT]) *=")),  # dx/dy=
    ("initial", re.compile(rf"({NAME}) *\( *0 *\) *=")),
    ("function", re.compile(rf"({NAME}) *\( *({NAME}(?: *, *{NAME})*) *\) *=")),
    ("derived", re.compile(rf"! *({NAME}) *=")),
    ("quantity", re.compile(rf"({NAME}) *=")),
    ("aux", re.compile(r"[aA][uU]\w* +([^\s=]+(?: +[^\s=]+)*?) *=")),
)
# XPPAUT knows a keyword by its first letter or two.
_REFUSED = {
    rf"{NAME} *\( *t *\+ *1 *\) *=": "Maps (difference equations)",
    r"0 *=|so\w* ": "Algebraic equations (0= and solve)",
    r"m\w* ": "Markov chains (markov)",
    r"v\w* ": "Integral equations (volterra)",
    r"ex\w* ": "Compiled libraries (export)",
}
_KEYWORDS = "par number init aux set bdry only options done wiener global markov table volterra solve special export"
_LISTS: dict[str, Kind] = {"p": "parameter", "n": "number", "i": "initial"}


@dataclass(frozen=True)
class Declaration:
    kind: Kind
    name: str
    line: Line  # starts at the name
    formula: Formula
    arguments: tuple[str, ...] = ()
    label: str = ""
    table: Table | Sampling | None = None  # of a function that is declared by `table`
    network: Network | None = None  # of one that is declared by `special`


@dataclass
class Statements:
    declarations: list[Declaration] = field(default_factory=list)
    resets: list[GlobalLine] = field(default_factory=list)
    carried: list[str] = field(default_factory=list)  # the parameters that became states, as they are reset
    options: list[Setting] = field(default_factory=list)
    sets: dict[str, list[Setting]] = field(default_factory=dict)
    heading: list[str] = field(default_factory=list)  # the comments above the first statement

    def of(self, *kinds: Kind) -> list[Declaration]:
        return [each for each in self.declarations if each.kind in kinds]


def sort_statements(lines: Iterable[Line]) -> Statements:
    found = Statements()
    room = {"state": MAX_STATES, "parameter": MAX_PARAMETERS}
    counts = dict.fromkeys(room, 0)
    for line in lines:
        if not line.text:
            if not found.declarations:
                found.heading.append(line.comment)
            continue
        for each in _declarations(line, found):
            found.declarations.append(each)
            if each.kind in room:
                counts[each.kind] += 1
                if counts[each.kind] > room[each.kind]:
                    raise each.line.error(f"A model can have at most {room[each.kind]:,} {each.kind}s.")
    return found


def _declarations(line: Line, found: Statements) -> Iterable[Declaration]:
    if integral := INTEGRAL.search(line.text):
        raise line.error(unsupported("Integral equations (int)"), integral.start())
    for kind, form in _FORMS:
        if match := form.match(line.text):
            return _initial(line, match) if kind == "initial" else [_definition(kind, line, match)]
    command = re.match(r"([A-Za-z]+)[:,.]? +", line.text)
    word, rest = (command[1].lower(), line.cut(command.end())) if command else ("", line)
    if line.text.startswith("@"):
        found.options += listed_settings(line)
    elif match := TABLE_LINE.match(line.text):
        formula, table = parse_table(line.cut(match.end()), match[1])
        return [Declaration("function", match[1], line.cut(match.start(1)), formula, ("t",), table=table)]
    elif match := NETWORK_LINE.match(line.text):
        network = parse_network(line, match)
        return [Declaration("function", match[1], line.cut(match.start(1)), Formula(line, ()), network=network)]
    elif word == "special":
        raise line.error("A network has a name and a kind, as in: special k=conv(even,51,12,w,u0).")
    elif word == "table":
        raise line.error("A table has a name and then its file, as in: table rain rain.csv.")
    elif word[:1] in _LISTS:
        return _listed(_LISTS[word[0]], rest)
    elif word and "wiener".startswith(word[:3]):
        names = [rest.cut(*each.span()) for each in re.finditer(NAME, rest.text)]
        return [Declaration("noise", name.text, name, Formula(name, ())) for name in names]
    elif word.startswith("g") and (word == "global" or re.match(r"[-+]?\d", rest.text)):
        found.resets.append(parse_global(rest))
    elif word.startswith("se") and (match := re.match(r"([^\s{]+) *\{", rest.text)):
        found.sets[match[1]] = listed_settings(rest.cut(match.end()))
    elif word == "set" and (match := re.match(rf"([^\s=]+) +(?={NAME} *=)", rest.text)):
        line.note("The values of a set belong in braces, as in: set fast {a=2, x=3}. They are read without them.")
        found.sets[match[1]] = listed_settings(rest.cut(match.end()))
    elif word in ("b", "bdry", "bndry") or (word.startswith("b") and "=" not in line.text):
        line.note("Boundary conditions are passed over: sweep solves from initial values.")
    elif word.startswith("op"):
        line.note("The options file is not read. Give total and dt on an @ line.")
    elif word != "only" and line.text.lower() not in ("par", "param", "init", "end"):
        _pass_over(line, word)
    return ()


def _definition(kind: Kind, line: Line, match: re.Match[str]) -> Declaration:
    name = "_".join(match[1].split())  # only an aux can hold spaces
    arguments = tuple(each.strip() for each in match[2].split(",")) if kind == "function" else ()
    if len(set(arguments)) < len(arguments):
        raise line.error(f"Two arguments of '{name}' have the same name.", match.start(2))
    if kind == "quantity" and (dotted := re.fullmatch("(.)\u0307([0-9_]*)", unicodedata.normalize("NFD", name))):
        kind, name = "state", dotted[1] + dotted[2]  # Newton's dot
    if kind == "state" and match.lastindex == 2:
        line.alert(f"As in XPPAUT, this is d{name}/dt: the independent variable is always t.", match.start(2))
    formula = parse_formula(without_inner_spaces(line.cut(match.end())))
    return Declaration(kind, name, line.cut(match.start(1)), formula, arguments, line.comment)


def _initial(line: Line, match: re.Match[str]) -> Iterable[Declaration]:
    """`x(0)=...`. Files have units, remarks and further values after the number."""
    number = re.compile(rf" *([-+]?){NUMBER}").match(line.text, match.end())
    if number is None:
        return [_definition("initial", line, match)]
    rest = line.text[number.end() :]
    is_formula = rest and not re.match(rf" *([%,;\[]|/[/*]|\(?{NAME})", rest)
    word = re.fullmatch(rf" +({NAME})[^=]*", rest)  # which a list would take for a state
    if word and not is_declared(word[1], line):
        line.alert(f"'{rest.strip()[:40]}' after the value of {match[1]} is passed over.", number.end())
        values = [_definition("initial", line.cut(0, number.end()), match)]
    elif is_formula or word or not rest:
        values = [_definition("initial", line, match)]
    else:
        values = list(_listed("initial", line))
    if values[1:]:
        values[1].line.note("XPPAUT reads only the first initial value on such a line. Here all are read.")
    stops_xppaut = number[1] != "-" and (rest or line.typed_after).strip()[:1] not in ("", ",")
    if not (is_formula or line.indexed) and (stops_xppaut or number[1] == "+" or " (" in match[0]):
        message = "This initial value is read here. XPPAUT would take 0 for one with text after its number, a + sign,"
        line.note(f"{message} or a space before (0). On an init line the two agree.")
    return values


def _listed(kind: Kind, line: Line) -> Iterator[Declaration]:
    """A trailing comment labels a name that has the line to itself."""
    label = line.comment if line.text.count("=") == 1 else ""
    for name, formula in listed_values(line, initial=kind == "initial"):
        yield Declaration(kind, name.text, line.cut(name.at, name.end), formula, label=label)


def _pass_over(line: Line, word: str) -> None:
    """XPPAUT ignores a line whose first word it does not know. One that looks like a faulty statement is refused."""
    text, keywords = line.text, _KEYWORDS.split()
    for pattern, feature in _REFUSED.items():
        if re.match(pattern, text, re.IGNORECASE) and (not word or any(k.startswith(word[:3]) for k in keywords)):
            raise line.error(unsupported(feature))
    if re.match(rf"{NAME} *''|d *\^?\(?2", text):
        raise line.error("Write a second-order equation as two first-order ones: x'=v and v'=...")
    if re.match(rf"[d∂]{NAME} */ *[d∂]", text):
        raise line.error("Write a derivative as dx/dt=... or x'=...: the independent variable is always t.")
    if text[0] in "+-*/^()" and _is_rest_of_formula(text):
        if re.match(r"[^ ]*[=/'(]", text):  # which XPPAUT refuses too
            raise line.error("This looks like the rest of the line above. To continue a line, end it with \\.")
        message = f"'{text[:40]}' is LEFT OUT of the model, as in XPPAUT, though it looks like part of a formula."
        line.alert(message + " If it continues the line above, end that with \\.")
        return
    hint = near_miss(word, keywords) if word else ""
    hint = hint if "Did you" in hint else ""
    if _is_faulty_definition(text):
        raise line.error("Cannot read this line. Expected x'=..., name=..., f(x)=..., par, init, aux, or a # comment.")
    line.note(f"'{text[:40]}' is no statement, and is passed over, as in XPPAUT. A comment starts with #.{hint}")


def _is_faulty_definition(text: str) -> bool:
    """Whether it has an =, and starts like a formula instead of with a word and a space."""
    first_word, _, rest = text.partition(" ")
    starts_as_formula = re.search("[=/'(]", first_word.strip("=/")) or rest.lstrip()[:1] in "=+-*/^'("
    return "=" in text.strip("= ") and bool(starts_as_formula)


def _is_rest_of_formula(text: str) -> bool:
    """Whether it has a value in it, and neither a row of signs nor two words side by side, as a banner has."""
    return bool(re.search(r"\w", text)) and not re.search(r"[-+*/]{3}|^//|^/\*|\w +\w", text)
