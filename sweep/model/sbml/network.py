"""What each identifier of an SBML model means: a state, a parameter, or a formula in those.

A species stands for its concentration, unless it has only substance units. In a compartment whose size changes, the
state is its amount, so that the concentration follows every change of size, sudden or not.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from sweep.errors import InputError
from sweep.model.limits import MAX_EXPANSION
from sweep.model.sbml.mathml import graph_from_mathml
from sweep_kernels.symbolic.derivatives import directional
from sweep_kernels.symbolic.expression import (
    ONE,
    TIME,
    ZERO,
    Expr,
    constant,
    nodes,
    substitute,
    variable,
    variables,
)

_LONGEST_CHAIN = 100  # of definitions that use each other; each takes a few frames of Python's stack


class Network:
    """States and parameters are numbered as they are first met. Each graph is built when it is first asked for."""

    def __init__(self, model: Any) -> None:
        self.model = model
        self.reactions = {each.getId(): each for each in model.getListOfReactions()}
        self.species = {each.getId(): each for each in model.getListOfSpecies()}
        self.changed_by: dict[str, list[tuple[str, Any, int]]] = {}  # of a species: reaction, reference and sign
        references = {}
        for identifier, reaction in self.reactions.items():
            for sign, side in ((-1, reaction.getListOfReactants()), (1, reaction.getListOfProducts())):
                for each in side:
                    if not self.element(each.getSpecies(), self.species).getBoundaryCondition():
                        self.changed_by.setdefault(each.getSpecies(), []).append((identifier, each, sign))
                    if each.isSetId() and model.getLevel() > 2:
                        references[each.getId()] = each
        others = (*model.getListOfCompartments(), *model.getListOfParameters())
        self.elements = self.species | {each.getId(): each for each in others} | references
        rules = [each for each in model.getListOfRules() if each.isSetMath()]
        self.assigned = {each.getVariable(): each for each in rules if each.isAssignment()}
        self.rated = {each.getVariable(): each for each in rules if each.isRate()}
        self.initial = {each.getSymbol(): each for each in model.getListOfInitialAssignments() if each.isSetMath()}
        assignments = (each for event in model.getListOfEvents() for each in event.getListOfEventAssignments())
        self.reset = {each.getVariable() for each in assignments if each.isSetMath()}
        for identifier in (*self.assigned, *self.rated, *self.initial, *self.reset):
            self.element(identifier, self.elements)

        self.states: list[str] = []
        self.amounts: set[str] = set()  # the species whose state is an amount, while their name is a concentration
        self.parameters: dict[tuple[str, ...], float] = {}  # by identifier, or by reaction and local identifier
        self.notes: list[str] = []
        self._built: dict[tuple[str, str], Expr] = {}
        self._building: list[tuple[str, str]] = []
        self._spent = 0

    def element(self, identifier: str, among: Mapping[str, Any]) -> Any:
        if identifier not in among:
            raise InputError(f"'{identifier}' is used but not declared.")
        return among[identifier]

    def formula(self, element: Any, local: Mapping[str, Expr] | None = None) -> Expr:
        with _at(element):
            return graph_from_mathml(element.getMath(), self, local)

    def value(self, identifier: str) -> Expr:
        """What the identifier means in formulas."""
        return self._once("value", identifier, self._value)

    def rate(self, identifier: str) -> Expr:
        """The rate of the state that carries the identifier."""
        return self._once("rate", identifier, self._rate)

    def call(self, identifier: str, arguments: list[Expr]) -> Expr:
        body = self._once("function", identifier, self._body)
        count = self.model.getFunctionDefinition(identifier).getNumArguments()
        if count != len(arguments):
            raise InputError(f"The function {identifier} takes {count} arguments, not {len(arguments)}.")
        self._spent += len(nodes([body]))
        if self._spent > MAX_EXPANSION:
            raise InputError(f"Writing out the functions takes more than the limit of {MAX_EXPANSION:,} operations.")
        return substitute([body], dict(zip(variables("argument", count), arguments, strict=True)))[0]

    def rate_of(self, graph: Expr) -> Expr:
        if "argument" in graph.vectors:
            raise InputError("rateOf inside a function definition is not supported.")
        states = [each for each in nodes([graph]) if each.op == "var" and each.value[0] == "x"]
        return directional([graph], {TIME: ONE} | {x: self.rate(self.states[x.value[1]]) for x in states})[0]

    def start(self, identifier: str) -> Expr:
        """The initial value of the state that carries the identifier, in terms of the other initial values."""
        value = self._initial(identifier, as_amount=identifier in self.amounts)
        return substitute([value], {TIME: ZERO})[0]

    def size(self, identifier: str) -> Expr:
        """The amount of a species for each unit of its value."""
        return ONE if self.species[identifier].getHasOnlySubstanceUnits() else self._compartment(identifier)

    def _once(self, kind: str, identifier: str, build: Callable[[str], Expr]) -> Expr:
        key = (kind, identifier)
        if key not in self._built:
            if key in self._building:
                circle = [name for _, name in self._building[self._building.index(key) :]]
                raise InputError(f"Circular definition: {' uses '.join([*circle[:12], identifier])}.")
            if len(self._building) > _LONGEST_CHAIN:
                raise InputError(f"Definitions can use each other at most {_LONGEST_CHAIN} deep.")
            self._building.append(key)
            self._built[key] = build(identifier)
            self._building.pop()
        return self._built[key]

    def _value(self, identifier: str) -> Expr:
        if identifier in self.reactions:
            law = self.reactions[identifier].getKineticLaw()
            own = law.getListOfLocalParameters() if self.model.getLevel() > 2 else law.getListOfParameters()
            local = {each.getId(): self._parameter((identifier, each.getId()), _number(each)) for each in own}
            return self.formula(law, local)
        self.element(identifier, self.elements)
        if identifier in self.assigned:
            return self.formula(self.assigned[identifier])
        if identifier in self.rated:
            return self._state(identifier)
        if identifier in self.species and self._size_changes(identifier):
            self.amounts.add(identifier)
            return self._state(identifier) / self.size(identifier)
        if identifier in self.changed_by or identifier in self.reset:
            return self._state(identifier)
        return self._constant(identifier)

    def _constant(self, identifier: str) -> Expr:
        if self._uses(identifier, self._is_state, initially=True):  # so it must remember their start
            return self._state(identifier)
        (value,) = substitute([self._initial(identifier, as_amount=False)], {TIME: ZERO})
        if identifier in self.initial and value.op != "const":
            return value
        # A constant species is a parameter, whichever of its amount and its concentration the file gives.
        known = {variable("p", i): constant(each) for i, each in enumerate(self.parameters.values())}
        return self._parameter((identifier,), substitute([value], known)[0].value)

    def _size_changes(self, identifier: str) -> bool:
        species = self.species[identifier]
        return not species.getHasOnlySubstanceUnits() and self._uses(species.getCompartment(), self._varies)

    def _is_state(self, identifier: str) -> bool:
        if identifier in self.assigned:
            return False
        moves = identifier in self.rated or identifier in self.reset or identifier in self.changed_by
        return moves or (identifier in self.species and self._size_changes(identifier))

    def _varies(self, identifier: str) -> bool:
        """Whether a compartment's size could change through it."""
        return not identifier or any(identifier in each for each in (self.rated, self.reset, self.species))

    def _uses(self, identifier: str, test: Callable[[str], bool], initially: bool = False) -> bool:
        """Whether the identifier, or any that its definitions lead to, passes the test. The time is called ""."""
        waiting, seen = [identifier], set()
        while waiting:
            each = waiting.pop()
            if each in seen:
                continue
            if test(each):
                return True
            seen.add(each)
            if each in self.reactions:
                waiting += _identifiers(self.reactions[each].getKineticLaw())
            elif each in self.assigned:
                waiting += _identifiers(self.assigned[each])
            elif initially and each in self.initial:
                waiting += _identifiers(self.initial[each])
            elif initially and each in self.species and self._is_given_in_other_units(each):
                waiting.append(self.species[each].getCompartment())
        return False

    def _is_given_in_other_units(self, identifier: str) -> bool:
        species = self.species[identifier]
        return bool(species.isSetInitialAmount() != species.getHasOnlySubstanceUnits())

    def _state(self, identifier: str) -> Expr:
        self.states.append(identifier)
        return variable("x", len(self.states) - 1)

    def _parameter(self, key: tuple[str, ...], value: float) -> Expr:
        if not math.isfinite(value):
            return constant(value)  # which is refused if it reaches the equations
        self.parameters[key] = value
        return variable("p", len(self.parameters) - 1)

    def _compartment(self, species: str) -> Expr:
        identifier = self.species[species].getCompartment()
        compartment = self.element(identifier, self.elements)
        is_point = compartment.getSpatialDimensionsAsDouble() == 0
        return ONE if is_point and not self._has_value(identifier) else self.value(identifier)

    def _has_value(self, identifier: str) -> bool:
        return bool(self.elements[identifier].isSetSize() or identifier in self.initial or identifier in self.assigned)

    def _initial(self, identifier: str, as_amount: bool) -> Expr:
        element = self.elements[identifier]
        if identifier in self.initial:
            return self.formula(self.initial[identifier]) * (self.size(identifier) if as_amount else ONE)
        if identifier not in self.species:
            if element.getElementName() == "compartment" and not element.isSetSize():
                self.notes.append(f"The compartment {identifier} has no size, and is given the size 1.")
                return ONE
            return constant(_number(element))
        wants_amount = as_amount or element.getHasOnlySubstanceUnits()
        if element.isSetInitialAmount():
            return constant(element.getInitialAmount()) / (ONE if wants_amount else self._compartment(identifier))
        if element.isSetInitialConcentration():
            return element.getInitialConcentration() * (self._compartment(identifier) if wants_amount else ONE)
        raise InputError(f"The species {identifier} has no initial value.")

    def _rate(self, identifier: str) -> Expr:
        if identifier in self.rated:
            return self.formula(self.rated[identifier])
        if identifier not in self.changed_by:
            return ZERO
        change = ZERO
        for reaction, reference, sign in self.changed_by[identifier]:
            flux = self._stoichiometry(reference) * self.value(reaction)
            change = change + flux if sign > 0 else change - flux
        for owner in (self.species[identifier], self.model):
            if owner.isSetConversionFactor():
                change *= self.value(owner.getConversionFactor())
                break
        return change if identifier in self.amounts else change / self.size(identifier)

    def _stoichiometry(self, reference: Any) -> Expr:
        if reference.isSetStoichiometryMath():
            return self.formula(reference.getStoichiometryMath())
        if self.model.getLevel() == 2:
            return constant(reference.getStoichiometry() / reference.getDenominator())
        return self.value(reference.getId()) if reference.isSetId() else constant(_number(reference))

    def _body(self, identifier: str) -> Expr:
        function = self.model.getFunctionDefinition(identifier)
        if function is None or function.getBody() is None:
            raise InputError(f"The function {identifier} is used but not defined.")
        count = function.getNumArguments()
        arguments = {function.getArgument(i).getName(): variable("argument", i) for i in range(count)}
        with _at(function):
            return graph_from_mathml(function.getBody(), self, arguments)


def _number(element: Any) -> float:
    """The value written in a compartment, a parameter or a species reference."""
    kind = element.getElementName()
    attribute = {"compartment": "Size", "speciesReference": "Stoichiometry"}.get(kind, "Value")
    if not getattr(element, f"isSet{attribute}")():
        raise InputError(f"The {kind} {element.getId() or element.getSpecies()} has no {attribute.lower()}.")
    return float(getattr(element, f"get{attribute}")())


def _identifiers(element: Any) -> list[str]:
    found, waiting = [], [element.getMath()]
    while waiting:
        each = waiting.pop()
        waiting += map(each.getChild, range(each.getNumChildren()))
        if each.isName() and not each.isAvogadro():
            found.append("" if each.getDefinitionURLString() else each.getName())
    return found


@contextmanager
def _at(element: Any) -> Iterator[None]:
    """Give an error the line of the innermost element that it arose in."""
    try:
        yield
    except InputError as error:
        if str(error).startswith("line "):
            raise
        raise InputError(f"line {element.getLine()}: {error}") from None
