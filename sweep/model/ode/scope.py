"""The meaning of names, and the expression graph of a formula."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from sweep.errors import InputError, near_miss
from sweep.model.elementary import undefined
from sweep.model.limits import MAX_EXPANSION, MAX_INDICES
from sweep.model.ode.formulas import Formula, Step, parse_formula
from sweep.model.ode.functions import (
    CONSTANTS,
    FUNCTIONS,
    OPERATORS,
    SERIES_OPERATIONS,
    UNSUPPORTED,
    unsupported,
)
from sweep.model.ode.lines import Line
from sweep.model.remainders import modulo_operands, truncate, with_remainders_renewed
from sweep.model.spelling import spellings
from sweep_kernels.symbolic.expression import (
    Expr,
    apply,
    constant,
    nodes,
    substitute,
    total,
    variable,
    variables,
    where,
)

_KINDS = {"x": "state", "p": "parameter"}


class NeedsConstants(InputError):
    """The text can be read if the parameters at these `places` in p are constants. The reader then tries that."""

    def __init__(self, places: list[int], reason: str) -> None:
        super().__init__(f"A parameter that {reason} must be a constant. Declare it with 'number' instead of 'par'.")
        self.places, self.reason = places, reason


@dataclass(frozen=True)
class Function:
    count: int  # of arguments, which stand in the body as the vector "argument"
    body: Expr
    cells: tuple[Expr, ...] = ()  # of a network: the body at 0, 1, 2 and so on
    size: int = 0  # of a table: how many values it has,
    value_number: Callable[[int], Expr] | None = None  # and each of them


@dataclass(frozen=True)
class Foreign:
    """A term that an ordinary differential equation cannot hold."""

    feature: str
    line: Line
    at: int = 0


@dataclass
class Scope:
    """Declared names. While a model is being read, a name whose formula is not yet built maps to None."""

    values: dict[str, Expr | None] = field(default_factory=dict)
    functions: dict[str, Function | None] = field(default_factory=dict)
    places: dict[str, tuple[tuple[str, ...], int]] = field(default_factory=dict)  # among the names of its kind
    time: Expr | None = None
    order: list[tuple[bool, str]] = field(default_factory=list)  # of building: whether a function, and the name
    meanings: dict[tuple[bool, str], list[str]] = field(init=False, default_factory=dict)  # of calls and names so far
    states_and_quantities: tuple[str, ...] = ()  # XPPAUT keeps the two in one array, so shift() can cross over
    # While a file is read: the stand-in for each call of noise or a delay, which is refused if the equations feel it.
    foreign: dict[Expr, Foreign] | None = None
    draw: Callable[[str, Sequence[Expr]], Expr | None] | None = None  # for ran() and normal(), where they have a value
    spent: int = 0  # operations written out so far

    def declared(self, step: Step, line: Line) -> str | None:
        """The user's own declaration that a step refers to, if any."""
        is_call = step.kind == "call"
        names = self.functions if is_call else self.values
        if step.text not in names and step.text in (FUNCTIONS if is_call else ("t", *CONSTANTS)):
            return None
        if (is_call, step.text) not in self.meanings:
            self.meanings[is_call, step.text] = spellings(step.text, names)
        found = self.meanings[is_call, step.text]
        if len(found) > 1:
            raise line.error(f"'{step.text}' could be {' or '.join(map(repr, found))}. Match the case.", step.at)
        return found[0] if found else None

    def build(self, formula: Formula, arguments: Mapping[str, Expr] | None = None) -> Expr:
        """The formula's graph. `arguments` maps each spelling of a function's arguments to its stand-in."""
        faults: dict[Expr, int] = {}
        result = self._run(formula.line, formula.steps, arguments or {}, faults)
        if faults:  # a branch that is never taken may hold anything
            for each in nodes([result]):
                if each in faults:
                    what = "is undefined" if math.isnan(each.value) else "is infinite, or too large for a number"
                    raise formula.line.error(f"This value {what}.", faults[each])
        return result

    def _run(self, line: Line, steps: Sequence[Step], local: Mapping[str, Expr], faults: dict[Expr, int]) -> Expr:
        stack: list[Expr] = []
        for step in steps:
            operands = [stack.pop() for _ in range(step.count)][::-1]
            if step.kind == "number":
                value = constant(float(step.text))
            elif step.kind == "name":
                value = local.get(step.text) or self._value(step, line)
            elif step.kind == "operator":
                value = OPERATORS[step.text, step.count](*operands)
            elif step.kind == "call":
                value = self._call(step, line, operands, local)
            elif step.kind == "shift":
                value = self._shift(step, line, operands[0])
            else:
                indices = map(constant, self._indices(step, line, *operands))
                value = total(self._run(line, step.body, {**local, "i'": i, "I'": i}, faults) for i in indices)
            if value.op == "const" and not math.isfinite(value.value):
                faults.setdefault(value, step.at)
            stack.append(value)
        return stack[0]

    def spend(self, operations: int, step: Step, line: Line) -> None:
        self.spent += operations
        if self.spent > MAX_EXPANSION:
            message = f"Writing out the functions and sums takes more than the limit of {MAX_EXPANSION:,} operations."
            raise line.error(message, step.at)

    def _value(self, step: Step, line: Line) -> Expr:
        name = self.declared(step, line)
        value = self.values[name] if name else {"t": self.time, **CONSTANTS}.get(step.text.lower())
        if value is None:
            raise self._unknown(step, line)
        if name is None and step.text == "T":
            line.note("'T' is not declared, so it is the time t, as in XPPAUT.", step.at)
        return value

    def _unknown(self, step: Step, line: Line) -> InputError:
        word = step.text
        if word.lower() == "i'":
            return line.error("i' is the index of sum(first,last)of(term), and has no value outside one.", step.at)
        if spellings(word, self.functions) or word.lower() in FUNCTIONS:
            return line.error(f"'{word}' is a function. Give its argument in brackets: {word}(...).", step.at)
        cuts = (cut for cut in range(1, min(len(word), 30)) if word[:cut] in self.values and word[cut:] in self.values)
        if cut := next(cuts, 0):
            hint = f" For a product, write {word[:cut]}*{word[cut:]}."
        elif word == "e":
            hint = " For the exponential function, write exp(x)."
        else:
            hint = near_miss(word, self.values)
            if not hint.startswith(" Did") and line.source.is_file:
                hint = f" If it is a parameter, add the line: par {word}=1"
        return line.error(f"Unknown name '{word}'.{hint}", step.at)

    def _call(self, step: Step, line: Line, operands: list[Expr], local: Mapping[str, Expr]) -> Expr:
        word = step.text
        function = self.functions.get(self.declared(step, line) or "")
        if function is None and word.lower() not in FUNCTIONS:
            if word in local or spellings(word, self.values):
                known = self.values.get(word)
                kind = _KINDS.get(known.value[0], "value") if known is not None and known.op == "var" else "value"
                fix = f"Write {word} alone for its present value, or" if kind == "state" else "For a product, write"
                raise line.error(f"'{word}' is a {kind}, not a function. {fix} {word}*(...).", step.at)
            if word.lower() in UNSUPPORTED:
                drawn = self.draw(word.lower(), operands) if self.draw else None
                return drawn or self._stand_in(Foreign(UNSUPPORTED[word.lower()], line, step.at))
            raise line.error(f"Unknown function '{word}'.{near_miss(word, [*self.functions, *FUNCTIONS])}", step.at)
        count = function.count if function else FUNCTIONS[word.lower()][0]
        if step.count != count:
            hint = " If a comma is a decimal mark, write a point." if step.count > count else ""
            raise line.error(f"'{word}' takes {count} argument{'s' * (count > 1)}, not {step.count}.{hint}", step.at)
        if function is None:
            self.spend(SERIES_OPERATIONS.get(word.lower(), 0), step, line)
            return FUNCTIONS[word.lower()][1](*operands)
        if operands[0].op == "const" and 0 <= operands[0].value < len(function.cells):
            return function.cells[int(operands[0].value)]
        self.spend(len(body := nodes([function.body])), step, line)
        (value,) = substitute([function.body], dict(zip(variables("argument", count), operands, strict=True)))
        return with_remainders_renewed(value) if any(map(modulo_operands, body)) else value

    def _stand_in(self, term: Foreign) -> Expr:
        if self.foreign is None:
            raise term.line.error(unsupported(term.feature), term.at)
        self.foreign[stand_in := variable("foreign", len(self.foreign))] = term
        return stand_in

    def refuse_foreign(self, graphs: Sequence[Expr]) -> None:
        """Raise the error for the first noise or delay that the graphs hold."""
        held = set(nodes(graphs))
        for stand_in, term in (self.foreign or {}).items():
            if stand_in in held:
                raise term.line.error(unsupported(term.feature), term.at)

    def _indices(self, step: Step, line: Line, first: Expr, last: Expr) -> range:
        if first.op != "const" or last.op != "const":
            leaves = [each for each in nodes([first, last]) if each.op == "var"]
            if all(each.value[0] == "p" and each in self.values.values() for each in leaves):
                raise NeedsConstants([each.value[1] for each in leaves], "is a limit of a sum")
            raise line.error("The limits of a sum must be constants.", step.at)
        if not abs(last.value - first.value) < MAX_INDICES:
            raise line.error(f"A sum can have at most {MAX_INDICES:,} terms.", step.at)
        indices = range(int(first.value), int(last.value) + 1)
        self.spend(len(indices) * len(step.body), step, line)
        return indices

    def sequence(self, step: Step, line: Line) -> tuple[tuple[str, ...], int]:
        """The names that shift(name, offset) counts along, and the name's own place among them."""
        name = self.declared(step, line)
        if name is None:
            raise self._unknown(step, line)
        if name not in self.places:
            raise line.error("shift() counts from a state, a parameter, a number or a fixed quantity.", step.at)
        return self.places[name]

    def _shift(self, step: Step, line: Line, offset: Expr) -> Expr:
        (names, own), offset = self.sequence(step, line), truncate(offset)
        if offset.op == "const" and 0 <= own + offset.value < len(names):
            names, own = (names[own + int(offset.value)],), -int(offset.value)
        elif offset.op == "const" and (crossed := self._across(names[own], offset.value, step, line)):
            return crossed
        self.spend(len(names), step, line)
        reach = {k: value for k, name in enumerate(names, -own) if (value := self.values.get(name))}
        result = undefined(offset)  # outside the sequence
        for k, value in reach.items():
            result = where(apply("eq", offset, k), value, result)
        return result

    def _across(self, name: str, offset: float, step: Step, line: Line) -> Expr | None:
        """The value that a shift finds by running from the states into the fixed quantities, or back."""
        names = self.states_and_quantities
        if name not in names or not 0 <= (place := names.index(name) + offset) < len(names):
            return None
        found = names[int(place)]
        if self.values.get(found):
            line.note(f"As in XPPAUT, shift() reaches '{found}': the fixed quantities follow the states.", step.at)
        return self.values.get(found)


def read_number(line: Line) -> float:
    """A number, or arithmetic on numbers such as 1/3 or 2*pi."""
    formula = parse_formula(line)
    for step in formula.mentions():
        if step.kind != "call" and step.text.lower() not in CONSTANTS:
            raise line.error(f"Expected a finite number, not '{step.text}'.", step.at)
    return float(Scope().build(formula).value)
