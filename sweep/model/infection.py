"""Splitting the rates of the infected states into new infections and transitions, as the next-generation method needs.

The split is a matter of meaning, and is read from the terms as they are written (see docs/epidemics.md):

- A gain that is not linear in the states, such as beta*S*I, is a new infection, unless another infected state loses it.
- A state's gain in proportion to itself, as by infected births, is a new infection.
- A gain in proportion to another infected state is a transition: progression, or shedding. It is a new infection only
  if its rate shares no parameter with that state's losses, and it enters where other new infections do, or none exist.
- Every loss is a transition.

Any split with F ≥ 0 and V⁻¹ ≥ 0 has its threshold at R0 = 1, and solvers/reproduction.py checks that at each point.
"""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from sweep.errors import InputError
from sweep.model.model import Model
from sweep_kernels.symbolic.derivatives import jacobian
from sweep_kernels.symbolic.expression import ONE, ZERO, Expr, Vector, constant, nodes, substitute, total, variable

MOST_TERMS = 5000  # in one rate: more than the products of any two sums over all states


@dataclass(frozen=True)
class Split:
    """For each infected state, its rate is `new_infections - transitions`."""

    infected: tuple[int, ...]
    new_infections: Vector
    transitions: Vector


@dataclass(frozen=True)
class _Term:
    gain: bool
    above: Vector
    below: Vector = ()

    @cached_property
    def size(self) -> Expr:
        return math.prod(self.above, start=ONE) / math.prod(self.below, start=ONE)

    @property
    def signed(self) -> Expr:
        return self.size if self.gain else -self.size

    @cached_property
    def states(self) -> set[int]:
        return indices_in([self.size], "x")

    @cached_property
    def parameters(self) -> set[int]:
        return indices_in([self.size], "p")

    @cached_property
    def linear(self) -> bool:
        present = [each for each in nodes([self.size]) if each.op == "var" and each.value[0] == "x"]
        return not any("x" in slope.vectors for slope in jacobian([self.size], present)[0])

    @cached_property
    def form(self) -> tuple[Counter[Expr], Counter[Expr]]:
        """The factors that hold states. Terms of one form differ by a constant factor."""
        above, below = (Counter(each for each in side if "x" in each.vectors) for side in (self.above, self.below))
        return above, below


def indices_in(roots: Sequence[Expr], vector: str) -> set[int]:
    return {each.value[1] for each in nodes(roots) if each.op == "var" and each.value[0] == vector}


def read_infected(model: Model, given: str | Sequence[str] | None) -> tuple[str, ...]:
    """The states that "E,I" names, in the model's spelling and order."""
    texts = [given] if isinstance(given, str) else given or ()
    names = [name for text in texts for name in str(text).replace(",", " ").replace(";", " ").split()]
    if texts and not names:
        raise InputError(f"--infected needs the infected states, from: {', '.join(model.states)}.")
    places = {model.index(name) - len(model.parameters): name for name in names}
    for place, name in places.items():
        if place < 0:
            raise InputError(f"--infected takes states, and '{name}' is a parameter of {model.name}.")
    return tuple(model.states[place] for place in sorted(places))


def split_rates(model: Model, names: Sequence[str]) -> Split:
    infected = tuple(model.states.index(name) for name in names)
    terms = {state: _terms_of_rate(model.written.rhs[state], state) for state in infected}

    def losses_of(state: int) -> list[_Term]:
        return [term for term in terms[state] if not term.gain]

    def is_incidence(state: int, term: _Term) -> bool:
        if term.linear:
            return term.states == {state}
        lost_elsewhere = any(
            loss.form == term.form for other in infected if other != state for loss in losses_of(other)
        )
        return not (lost_elsewhere and term.states <= set(infected))

    def is_progression(term: _Term) -> bool:
        sources = term.states & set(infected)
        rates = {parameter for source in sources for loss in losses_of(source) for parameter in loss.parameters}
        return not sources or not term.parameters or bool(term.parameters & rates)

    new = {state: [term for term in terms[state] if term.gain and is_incidence(state, term)] for state in infected}
    for state in [state for state in infected if new[state]] or infected:
        forms = [term.form for term in new[state] if not term.linear]
        for term in terms[state]:
            reduces_incidence = not term.gain and term.form in forms  # as in beta*S*I - u*beta*S*I
            linear_incidence = term.gain and term.linear and state not in term.states and not is_progression(term)
            if reduces_incidence or linear_incidence:
                new[state].append(term)
    if not any(new.values()):
        raise InputError(
            f"No term in the rates of {', '.join(names)} looks like a new infection, such as beta*S*I. "
            "--infected must list every state that carries the infection, latent ones included, and no other."
        )
    return Split(
        infected,
        tuple(total(term.signed for term in new[state]) for state in infected),
        tuple(total(-term.signed for term in terms[state] if term not in new[state]) for state in infected),
    )


def _terms_of_rate(rate: Expr, state: int) -> list[_Term]:
    """A state that seems to have no losses while it is rare, as in (beta - gamma)*I, has them inside a bracket."""
    terms, own = _terms(rate, every_bracket=False), variable("x", state)
    losses = total(term.size for term in terms if not term.gain)
    (when_rare,) = substitute(jacobian([losses], [own])[0], {own: ZERO})
    return _terms(rate, every_bracket=True) if when_rare is ZERO else terms


def _terms(rate: Expr, *, every_bracket: bool) -> list[_Term]:
    """A bracket is multiplied out if it is a net rate, as in I*(beta*S - gamma), but not if it is one quantity, as in
    beta*I*(N - I - R) or (1 - p)*beta*S*I."""
    waiting, found = [_factored(part, gain) for gain, part in _summands(rate, True)][::-1], []
    while waiting:
        term = waiting.pop()
        for place, factor in enumerate(term.above):
            parts = list(_summands(factor, term.gain))
            mixed = len({gain for gain, _ in parts}) > 1
            state_gains = any(gain and "x" in part.vectors for gain, part in parts)
            if (every_bracket and mixed) or (len(parts) > 1 and state_gains and (mixed or term.linear)):
                others = (*term.above[:place], *term.above[place + 1 :])
                for piece in (_factored(part, gain) for gain, part in reversed(parts)):
                    waiting.append(replace(piece, above=others + piece.above, below=term.below + piece.below))
                break
        else:
            found.append(term)
        if len(found) + len(waiting) > MOST_TERMS:
            raise InputError(f"An infected state's rate has over {MOST_TERMS:,} terms, too many to sort for R0.")
    return found


def _summands(whole: Expr, gain: bool) -> Iterator[tuple[bool, Expr]]:
    """Each with its sign, where `gain` is that of the whole. They are given with positive coefficients."""
    waiting = [(gain, whole)]
    while waiting:
        sign, each = waiting.pop()
        if each.op in ("add", "sub"):
            waiting += [(sign == (each.op == "add"), each.args[1]), (sign, each.args[0])]
        elif each.op == "neg":
            waiting.append((not sign, each.args[0]))
        elif each is not ZERO:
            term = _factored(each, sign)
            yield term.gain, each if term.gain == sign else term.size


def _factored(product: Expr, gain: bool) -> _Term:
    above: list[Expr] = []
    below: list[Expr] = []
    waiting = [(product, above, below)]
    while waiting:
        each, side, opposite = waiting.pop()
        if each.op == "mul":
            waiting += [(factor, side, opposite) for factor in each.args[::-1]]
        elif each.op == "div":
            waiting += [(each.args[1], opposite, side), (each.args[0], side, opposite)]
        elif each.op == "neg" or (each.op == "const" and each.value < 0):
            gain = not gain
            waiting.append((each.args[0] if each.args else constant(-each.value), side, opposite))
        else:
            side.append(each)
    return _Term(gain, tuple(above), tuple(below))
