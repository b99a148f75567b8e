"""Parsing formulas into postfix steps, with XPPAUT's precedence.

From loosest to tightest: + - |, then * / & and the prefixes - and not, then ^ and the comparisons.
Every level groups from the left.
"""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Literal

from sweep.errors import InputError
from sweep.model.limits import MAX_NESTING
from sweep.model.ode.functions import FUNCTIONS
from sweep.model.ode.lines import Line
from sweep.model.spelling import LOWERED_SIGNS

NAME = r"[^\W\d][\w.]*"
NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_TOKEN = re.compile(rf"(?P<number>{NUMBER})|(?P<name>[iI]'|{NAME})|(?P<sign>\*\*|[<>=!]=|&&|\|\||\S)")
_FORTRAN = re.compile(r"[dD][-+]?[0-9]")
_RAISED_FUNCTION = re.compile(rf"\b({'|'.join(FUNCTIONS)}) *\^ *\(?([0-9]+)\)? *$", re.IGNORECASE)
_SAME = {"**": "^", "&&": "&", "||": "|"}
COMPARISONS = ("<", ">", "<=", ">=", "==", "!=")
_ARITHMETIC = ("+", "-", "*", "/", "^")
_STRAY = {
    ")": "Unbalanced bracket: this ) closes nothing.",
    "=": "A line holds one definition, so it has one =. To compare, write ==.",
    "'": "A derivative cannot stand in a formula. Give its right-hand side a name, and use that.",
    "%": "For a remainder write mod(a, b). A comment starts with #.",
    "\\": "A \\ continues a line only at its end.",
    "√": "Write sqrt(x) for a square root.",
    "|": "For an absolute value write abs(x).",
    ";": "Put each definition on its own line.",
    **dict.fromkeys("{}", "Unbalanced or misplaced bracket. Only round brackets group terms."),
    **dict.fromkeys("[]", "Square brackets hold an index, as in [3], [j+1] or [j*2]. Group terms in round brackets."),
}


@dataclass(frozen=True)
class Token:
    kind: str  # "number", "name", "sign" or "end"
    text: str
    at: int
    end: int


@dataclass(frozen=True)
class Step:
    """Push a number or a name, or replace the top `count` values by the result of an operator, call or sum."""

    kind: Literal["number", "name", "operator", "call", "sum", "shift"]
    text: str
    at: int
    count: int = 0
    body: tuple[Step, ...] = ()  # the summand


@dataclass(frozen=True)
class Formula:
    line: Line
    steps: tuple[Step, ...]

    @property
    def is_plain_number(self) -> bool:
        """Whether it is a number with at most a sign, which is all that XPPAUT reads as a value."""
        signs = [(step.text, step.count) for step in self.steps[1:]]
        before = self.line.text[: self.steps[0].at]
        set_apart = before.rstrip("+- ").endswith("(") or (before.endswith(" ") and before.rstrip().endswith("-"))
        return self.steps[0].kind == "number" and signs in ([], [("-", 1)]) and not set_apart

    def mentions(self) -> Iterator[Step]:
        """The steps that refer to a name."""
        for outer in self.steps:
            yield from (step for step in (outer, *outer.body) if step.kind in ("name", "call", "shift"))


def parse_formula(line: Line) -> Formula:
    parser = Parser(line)
    formula = parser.formula()
    if parser.next.kind != "end":
        raise parser.unexpected()
    return formula


def tokenize(line: Line) -> list[Token]:
    if lowered := re.search(f"[{LOWERED_SIGNS}]", line.text):
        raise line.error("A name cannot hold a sign. For k₊₁ and k₋₁, write kp1 and km1, say.", lowered.start())
    found = [Token(m.lastgroup or "", _SAME.get(m[0], m[0]), *m.span()) for m in _TOKEN.finditer(line.text)]
    return [*found, Token("end", "", len(line.text), len(line.text))]


class Parser:
    """Recursive descent over one line. Only brackets recurse, so long sums cost no depth."""

    def __init__(self, line: Line) -> None:
        self.line, self.tokens, self.position = line, tokenize(line), 0
        self._steps: list[Step] = []
        self._depth = 0
        self._in_sum = False

    @property
    def next(self) -> Token:
        return self.tokens[self.position]

    def take(self) -> Token:
        token = self.next
        self.position += token.kind != "end"
        return token

    def formula(self) -> Formula:
        """The longest formula that starts at the next token."""
        self._steps, self._depth, self._in_sum = [], 0, False
        self._terms()
        return Formula(self.line, tuple(self._steps))

    def unexpected(self) -> InputError:
        """The error for the next token, which cannot follow a complete value."""
        before, token = self.tokens[self.position - 1], self.next
        nearby = self.tokens[max(0, self.position - 5)].at  # sin^(2) is five tokens
        if token.text == "," and self._decimal_comma(self.position):
            return self._comma_error(self.position)
        if token.kind == "number" and before.kind == "number":
            message = f"An operator is missing between {before.text} and {token.text}. A number cannot hold a space."
        elif before.kind == "number" and before.end == token.at and _FORTRAN.match(self.line.text, token.at):
            message = (
                f"For a power of ten write e, as in {before.text}e-3. For a product, write {before.text}*{token.text}."
            )
        elif token.text == "(" and (power := _RAISED_FUNCTION.search(self.line.text, nearby, token.at)):
            message = f"The power goes after the argument: write {power[1]}(...)^{power[2]}."
        elif token.kind in ("number", "name") or token.text == "(":
            message = f"An operator is missing. For a product, write {before.text}*{token.text}"
            message += "...)." if token.text == "(" else "."
        else:
            message = _STRAY.get(token.text, f"Unexpected {token.text!r}.")
        return self.line.error(message, token.at)

    def _decimal_comma(self, position: int) -> bool:
        before, after = self.tokens[position - 1], self.tokens[position + 1]
        return before.kind == after.kind == "number" and before.end + 1 == after.at

    def _comma_error(self, position: int) -> InputError:
        before, comma, after = (token.text for token in self.tokens[position - 1 : position + 2])
        fix = f"{before}.{after}" + (f", or {before}{after} if it marks thousands" if len(after) == 3 else "")
        message = f"{before}{comma}{after} looks like a decimal comma. Write {fix}."
        return self.line.error(message, self.tokens[position].at)

    def _operator(self, token: Token, count: int) -> None:
        self._steps.append(Step("operator", token.text.lower(), token.at, count))

    def _terms(self) -> None:
        self._factors()
        while self.next.text in ("+", "-", "|"):
            token = self.take()
            self._factors()
            self._operator(token, 2)

    def _factors(self) -> None:
        self._signed(self._powers)
        while self.next.text in ("*", "/", "&"):
            token = self.take()
            self._signed(self._powers)
            self._operator(token, 2)

    def _signed(self, operand: Callable[[], None]) -> None:
        prefixes = []
        while self.next.text in ("+", "-") or self._at_not():
            prefixes.append(self.take())
        operand()
        for token in reversed(prefixes):
            if token.text != "+":
                self._operator(token, 1)

    def _at_not(self) -> bool:
        if self.next.text.lower() != "not":
            return False
        after = self.tokens[self.position + 1]
        return after.text == "(" or after.kind in ("name", "number")

    def _powers(self) -> None:
        first = self.position
        self._primary()
        operators: list[Token] = []
        while self.next.text == "^" or self.next.text in COMPARISONS:
            operators.append(self.take())
            self._signed(self._primary)
            self._operator(operators[-1], 2)
        comparisons = [token for token in operators if token.text in COMPARISONS]
        around = (self.tokens[first - 1].text if first else "", self.next.text)
        if comparisons and (operators[-1] is not comparisons[0] or any(sign in _ARITHMETIC for sign in around)):
            self.line.note(
                "As in XPPAUT, a comparison binds as tightly as ^, so x>a+b is (x>a)+b and 2*x>a is 2*(x>a). "
                "Add brackets to say which you mean.",
                comparisons[0].at,
            )
        elif len(operators) > 1 and not comparisons:
            self._check_tower(self.tokens[first : self.position], operators[1])

    def _check_tower(self, tokens: list[Token], second: Token) -> None:
        if all(token.kind == "number" or token.text == "^" for token in tokens):
            try:
                value = 1.0
                for token in tokens[::-2]:
                    value = math.pow(float(token.text), value)
            except OverflowError:
                message = "Read from the right, this tower of powers is too large for a number. Add brackets."
                raise self.line.error(message, second.at) from None
        self.line.note("As in XPPAUT, a^b^c is (a^b)^c. Add brackets to say which you mean.", second.at)

    def _primary(self) -> None:
        token = self.next
        if token.text == "(":
            self._bracket(single=True)
        elif token.kind == "number":
            self._steps.append(Step("number", self.take().text, token.at))
        elif token.kind == "name":
            self.take()
            if self.next.text == "(":
                self._call(token)
            else:
                self._steps.append(Step("name", token.text, token.at))
        elif token.kind == "end":
            hint = " To continue on the next line, end this one with \\." if self.line.source.is_file else ""
            raise self.line.error("A value is missing here." + hint, token.at)
        else:
            hint = _STRAY.get(token.text, "") if token.text != ")" else ""
            raise self.line.error(f"Expected a number, a name or ( but found {token.text!r}. {hint}".strip(), token.at)

    def _bracket(self, *, single: bool) -> int:
        """Parse `(a)` or `(a, b, ...)`, and return the number of values."""
        opening = self.take()
        self._depth += 1
        if self._depth > MAX_NESTING:
            raise self.line.error(f"Brackets can be nested at most {MAX_NESTING} deep.", opening.at)
        self._terms()
        count = 1
        while self.next.text == "," and not single:
            self.take()
            self._terms()
            count += 1
        if self.next.kind == "end":
            raise self.line.error("Unbalanced bracket: this ( is never closed.", opening.at)
        if self.next.text != ")":
            raise self.unexpected()
        self.take()
        self._depth -= 1
        return count

    def _clause(self, word: str, form: str) -> None:
        if self.next.text.lower() != word or self.tokens[self.position + 1].text != "(":
            raise self.line.error(f"Expected {word}(...) here. The form is {form}.", self.next.at)
        self.take()
        self._bracket(single=True)

    def _call(self, name: Token) -> None:
        word, start = name.text.lower(), len(self._steps)
        if word == "if":
            self._bracket(single=True)
            self._clause("then", "if(a)then(b)else(c)")
            self._clause("else", "if(a)then(b)else(c)")
            self._operator(name, 3)
            return
        target = self.tokens[self.position + 1 : self.position + 3]
        count = self._bracket(single=False)
        if word == "sum" and count == 2 and self.next.text.lower() == "of":
            self._summand(name)
        elif word == "shift" and count == 2 and target[0].kind == "name" and target[1].text == ",":
            del self._steps[start]
            self._steps.append(Step("shift", target[0].text, target[0].at, 1))
        else:
            self._steps.append(Step("call", name.text, name.at, count))

    def _summand(self, name: Token) -> None:
        if self._in_sum:
            raise self.line.error("Sums cannot be nested: there is only one index, i'.", name.at)
        outer, self._steps, self._in_sum = self._steps, [], True
        self._clause("of", "sum(first,last)of(term)")
        outer.append(Step("sum", "sum", name.at, 2, tuple(self._steps)))
        self._steps, self._in_sum = outer, False
