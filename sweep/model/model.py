"""The immutable Model: names, labels and defaults around a System."""

import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import Any

from sweep.errors import InputError, near_miss, warn
from sweep.model.conservation import Law, find_laws, reduce_system
from sweep.model.limits import MAX_CHARACTERS
from sweep.model.ode.formulas import COMPARISONS, NAME, Token, parse_formula, tokenize
from sweep.model.ode.lines import Line, single_line
from sweep.model.ode.scope import Scope
from sweep.model.outline import Outline
from sweep.model.singularities import remove_singularities
from sweep.model.spelling import plain, spellings
from sweep_kernels.symbolic.expression import Expr
from sweep_kernels.symbolic.system import System


@dataclass(frozen=True)
class Condition:
    """g = 0 if `equality`, and otherwise g < 0, or g <= 0 if `inclusive`."""

    g: Expr
    equality: bool
    inclusive: bool = False


@dataclass(frozen=True, kw_only=True)
class Model(Outline):
    """A model as read from `.ode` text. Two models are equal when their names and texts are."""

    name: str
    text: str = field(repr=False)
    written: System = field(repr=False, compare=False)  # as in the text
    system: System = field(repr=False, compare=False)  # the same, with its 0/0 points mended
    notes: tuple[str, ...] = field(repr=False, compare=False)  # remarks on doubtful text
    scope: Scope = field(repr=False, compare=False)
    held: tuple[tuple[int, float], ...] = field(default=(), repr=False)  # the values that `laws` may rely on

    def __str__(self) -> str:
        return self.text

    def __repr__(self) -> str:
        return f"Model(name={self.name!r}, states={self.states!r}, parameters={self.parameters!r})"

    @property
    def title(self) -> str:
        return self.description.partition("\n")[0]

    @cached_property
    def laws(self) -> tuple[Law, ...]:
        """The linear conservation laws that hold for all values of the parameters that are not held."""
        held = dict(self.held)
        values = [held.get(i, value) for i, value in enumerate(self.defaults)]
        return find_laws(self.written, values, values[len(self.parameters) :], held)

    @cached_property
    def reduced(self) -> System:
        """The system without the states that conservation laws determine."""
        return reduce_system(self.system, self.laws)

    def holding(self, inputs: Iterable[float], varied: Collection[int] = ()) -> "Model":
        """The model for runs in which only the inputs `varied` differ from `inputs`.

        It is this very model, unless those values conserve more, as an epidemic does when its birth rate is 0.
        """
        held = tuple(
            (i, float(value)) for i, value in enumerate(inputs) if i < len(self.parameters) and i not in varied
        )
        return _holding(self, held)

    def label(self, name: str) -> str:
        return self.labels.get(name, name)

    def index(self, name: str) -> int:
        """The place in p of a parameter or initial value."""
        word = plain(name).strip()
        found = spellings(word, self.input_names)
        if len(found) == 1 and (found[0] == word or word not in self.scope.values):
            return self.input_names.index(found[0])
        if len(found) > 1:
            raise InputError(f"'{name}' could be {' or '.join(map(repr, found))} in {self.name}. Match the case.")
        if spellings(word, [*self.scope.values, *self.auxiliaries]):
            raise InputError(f"'{name}' is fixed or computed in {self.name}. To set it, declare it with 'par'.")
        raise InputError(f"{self.name} has no parameter or state '{name}'.{near_miss(word, self.input_names)}")

    def require_no_resets(self, purpose: str) -> None:
        """Refuse work that takes the model for a smooth flow. `purpose` names it, as in 'continuation'."""
        if self.system.resets:
            raise InputError(
                f"{self.name} has resets (global lines), and {purpose} cannot take them into account. Use "
                "'sweep simulate' or 'sweep outcomes', or scan with --measure final or --measure attractor."
            )

    def require_autonomous(self) -> None:
        self.require_no_resets("the search for equilibria")
        timed = [state for state, rate in zip(self.states, self.system.rhs, strict=True) if "t" in rate.vectors]
        if timed:
            raise InputError(
                f"The equation for {timed[0]} in {self.name} depends on the time t, so the model has no equilibria "
                "to find. Use 'sweep simulate', or scan with --measure final; under periodic forcing, also "
                "'sweep outcomes' or --measure attractor."
            )

    def expression(self, text: str) -> Expr:
        """The graph of a formula over the model's names."""
        return self._build(self._line(text))

    def condition(self, text: str) -> Condition:
        """`a = b`, `a < b` or `a > b`, where a and b are whole formulas."""
        line = self._line(text)
        signs: list[Token] = []
        depth = 0
        for token in tokenize(line):
            depth += (token.text == "(") - (token.text == ")")
            if depth == 0 and token.text in ("=", *COMPARISONS):
                signs.append(token)
        if depth:
            parse_formula(line.cut(signs[0].end) if signs else line)  # points at the unbalanced bracket
        if len(signs) != 1 or signs[0].text == "!=":
            message = f'A condition has one =, < or > outside brackets, as in "{self.states[0]} > 1".'
            raise line.error(message, signs[-1].at if signs else 0)
        sign = signs[0]
        left, right = self._build(line.cut(0, sign.at)), self._build(line.cut(sign.end))
        g = right - left if ">" in sign.text else left - right
        return Condition(g, equality=sign.text in ("=", "=="), inclusive=sign.text in ("<=", ">="))

    def observables(self, texts: Iterable[str] = ()) -> dict[str, Expr]:
        """The aux quantities, then each `name = formula`, which may use those before it."""
        found = dict(self.auxiliaries)
        for text in [texts] if isinstance(texts, str) else texts:
            line = self._line(text)
            match = re.match(rf"({NAME}) *=(?!=)", line.text)
            if match is None:
                raise line.error(f'An observable has a name and a formula, as in "double = 2*{self.states[0]}".')
            if match[1] in (*found, *self.input_names, "t"):
                raise line.error(f"The name '{match[1]}' is taken. Choose another.")
            found[match[1]] = self._build(line.cut(match.end()), found)
        return found

    def to_json(self) -> dict[str, Any]:
        values = dict(zip(self.input_names, self.defaults, strict=True))
        return {
            "name": self.name,
            "description": self.description,
            "state": {name: values[name] for name in self.states},
            "parameters": {name: values[name] for name in self.parameters},
            "auxiliaries": list(self.auxiliaries),
            "labels": dict(self.labels),
            "sets": {name: dict(each.values) for name, each in self.sets.items() if not each.fault},
            "t_end": self.t_end,
            "dt": self.dt,
            "text": self.text,
        }

    def _line(self, text: str) -> Line:
        if not isinstance(text, str) or len(text) > MAX_CHARACTERS:
            raise InputError(f"A formula must be text of at most {MAX_CHARACTERS:,} characters.")
        return single_line(text, f"In a formula for {self.name}")

    def _build(self, line: Line, extra: Mapping[str, Expr] | None = None) -> Expr:
        names = {**self.auxiliaries, **self.scope.values, **(extra or {})}
        names.update({name: self.scope.values[name] for name in self.input_names})
        graph = replace(self.scope, values=names, spent=0).build(parse_formula(line))
        while line.source.notes:
            warn(line.source.notes.popitem()[1])
        return remove_singularities([graph])[0]


@lru_cache(maxsize=32)
def _holding(model: Model, held: tuple[tuple[int, float], ...]) -> Model:
    general, special = replace(model, held=()) if model.held else model, replace(model, held=held)
    return special if len(special.laws) > len(general.laws) else general
