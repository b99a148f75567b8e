"""Opening an SBML document, and refusing by name what an ODE with resets cannot stand for."""

import re
from collections.abc import Iterator
from typing import Any
from xml.parsers import expat

from sweep.errors import InputError
from sweep.extras import import_extra

MAX_SBML_CHARACTERS = 20_000_000  # annotations make up most of a curated file
_DEEPEST = 200  # elements inside elements; libSBML recurses over them without a check
_PACKAGE = re.compile(r"http://www\.sbml\.org/sbml/level3/version\d+/(\w+)/version")
_DRAWING_ONLY = ("layout", "render", "groups")  # packages that have no bearing on the equations


def open_document(text: str, origin: str) -> Any:
    """libSBML's document. It is given the text alone, which holds no entities, so it opens no file or address."""
    if len(text) > MAX_SBML_CHARACTERS:
        raise InputError(f"{origin} is too long for a model: the limit is {MAX_SBML_CHARACTERS:,} characters.")
    body = re.sub(r"\A\s*<\?xml[^>]*\?>", lambda found: "\n" * found[0].count("\n"), text.removeprefix("\ufeff"))
    _check_xml(body, origin)
    try:
        libsbml = import_extra("libsbml", "sbml", "Reading SBML")
    except ImportError as error:
        raise InputError(str(error)) from None
    document = libsbml.readSBMLFromString('<?xml version="1.0" encoding="UTF-8"?>' + body)
    if document.getLevel() == 1:
        raise InputError(f"{origin} is SBML Level 1. Sweep reads levels 2 and 3.")
    for fault in map(document.getError, range(document.getNumErrors())):
        if fault.isError() or fault.isFatal():
            reason = " ".join(fault.getMessage().split())
            raise InputError(f"{origin}, line {fault.getLine()}: not valid SBML. {reason[:400]}")
    if document.getModel() is None:
        raise InputError(f"{origin} holds no model.")
    for element, feature in _unsupported(document.getModel()):
        raise InputError(f"{origin}, line {element.getLine()}: {feature} are not supported.")
    for element, reason in _contradictions(document.getModel()):
        raise InputError(f"{origin}, line {element.getLine()}: not valid SBML. {reason}")
    return document


def _check_xml(text: str, origin: str) -> None:
    parser, depth = expat.ParserCreate(namespace_separator=" "), 0

    def refuse(message: str) -> InputError:
        return InputError(f"{origin}, line {parser.CurrentLineNumber}: {message}")

    def doctype(*declaration: Any) -> None:
        raise refuse("SBML has no DOCTYPE. Entities and outside references are not followed.")

    def start(name: str, attributes: dict[str, str]) -> None:
        nonlocal depth
        depth += 1
        if depth == 1 and name.rpartition(" ")[2] != "sbml":
            raise refuse(f"This XML is not SBML: it starts with <{name.rpartition(' ')[2]}>.")
        if depth > _DEEPEST:
            raise refuse(f"Elements can be nested at most {_DEEPEST} deep.")
        for each in (name, *attributes):
            package = _PACKAGE.match(each)
            merely_declared = each.endswith(" required") and attributes.get(each) in ("false", "0")
            if package and package[1] not in _DRAWING_ONLY and not merely_declared:
                raise refuse(f"SBML packages are not supported, and this file uses '{package[1]}'.")

    def end(name: str) -> None:
        nonlocal depth
        depth -= 1

    parser.StartDoctypeDeclHandler, parser.StartElementHandler, parser.EndElementHandler = doctype, start, end
    try:
        parser.Parse(text, True)
    except expat.ExpatError as error:
        raise InputError(f"{origin} is not well-formed XML: {error}.") from None


def _unsupported(model: Any) -> Iterator[tuple[Any, str]]:
    for rule in model.getListOfRules():
        if rule.isAlgebraic():
            yield rule, "Algebraic rules"
    for reaction in model.getListOfReactions():
        if reaction.isSetFast() and reaction.getFast():
            yield reaction, f"Fast reactions ({reaction.getId()})"
        if not (reaction.isSetKineticLaw() and reaction.getKineticLaw().isSetMath()):
            yield reaction, f"Reactions without a kinetic law ({reaction.getId()})"
    for event in model.getListOfEvents():
        if event.isSetDelay() and event.getDelay().isSetMath():
            yield event, "Events with delays"
        if event.isSetPriority() and event.getPriority().isSetMath():
            yield event, "Event priorities"


def _contradictions(model: Any) -> Iterator[tuple[Any, str]]:
    """Faults that libSBML lets pass when it reads, and of which one side would be lost."""
    things = [*model.getListOfCompartments(), *model.getListOfSpecies(), *model.getListOfParameters()]
    groups = {
        "is declared twice": [(each, each.getId()) for each in (*things, *model.getListOfReactions())],
        "has two rules": [(each, each.getVariable()) for each in model.getListOfRules()],
        "has two initial assignments": [(each, each.getSymbol()) for each in model.getListOfInitialAssignments()],
    }
    for fault, group in groups.items():
        seen = set()
        for element, identifier in group:
            if identifier in seen:
                yield element, f"'{identifier}' {fault}."
            seen.add(identifier)
    for species in model.getListOfSpecies():
        if model.getCompartment(species.getCompartment()) is None:
            yield species, f"'{species.getCompartment()}' is not a compartment."
    for reaction in model.getListOfReactions():
        for each in (*reaction.getListOfReactants(), *reaction.getListOfProducts()):
            species = model.getSpecies(each.getSpecies())
            if species is not None and not species.getBoundaryCondition() and model.getRule(species.getId()):
                yield each, f"'{species.getId()}' is changed both by a rule and by a reaction."
