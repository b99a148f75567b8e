"""Building every declaration's graph, each after those that it uses, so that their order in the file is free."""

from collections.abc import Iterator
from graphlib import CycleError, TopologicalSorter

from sweep.model.ode.formulas import Step
from sweep.model.ode.scope import Function, Scope
from sweep.model.ode.statements import Declaration, Kind, Statements
from sweep.model.spelling import by_case, spellings
from sweep_kernels.symbolic.expression import Expr, variable, variables

Key = tuple[bool, str]  # whether it is a function, and its name
_SEQUENCES: tuple[tuple[Kind, ...], ...] = (("state",), ("parameter", "number"), ("quantity",))


def build_scope(statements: Statements, time: Expr) -> Scope:
    """The scope of a model's equations."""
    _check_duplicates(statements)
    scope = Scope(time=time)
    for kind, vector in (("parameter", "p"), ("state", "x")):
        names = [each.name for each in statements.declarations if each.kind == kind]
        scope.values.update(zip(names, variables(vector, len(names)), strict=True))
    for sequence in (tuple(each.name for each in statements.of(*kinds)) for kinds in _SEQUENCES):
        scope.places.update((name, (sequence, place)) for place, name in enumerate(sequence))
    pending = {_key(each): each for each in statements.of("number", "derived", "quantity", "function")}
    for is_function, name in pending:
        (scope.functions if is_function else scope.values)[name] = None
    taken = {"t", "pi", *by_case(tuple(scope.values))}
    for each in statements.of("aux"):  # usable in formulas, unless the name means something else there
        if each.name.casefold() not in taken:
            scope.values[each.name], pending[_key(each)] = None, each

    uses = {key: [used for used in _uses(each, scope) if used in pending] for key, each in pending.items()}
    users = [each for each in statements.declarations if each.kind != "function"]
    needed = _reached([used for each in users for used in _uses(each, scope) if used in pending], uses)
    for key in _order(uses, needed, pending, scope):
        _define(pending[key], scope)
    return scope


def _key(each: Declaration) -> Key:
    return each.kind == "function", each.name


def _check_duplicates(statements: Statements) -> None:
    seen: dict[tuple[bool, str], Declaration] = {}
    for each in statements.declarations:
        if each.kind == "initial":
            continue
        if each.name == "t" and each.kind != "aux":
            raise each.line.error("'t' is the time. Choose another name, such as T or tau.")
        first = seen.setdefault((each.kind == "aux", each.name), each)
        if first is not each:
            message = f"Duplicate name: '{each.name}' is already declared on line {first.line.number}."
            if {first.kind, each.kind} == {"state", "quantity"}:
                message += f" For an initial value, write: init {each.name}=..."
            raise each.line.error(message)


def _arguments(each: Declaration, scope: Scope) -> dict[str, Expr]:
    """The stand-in for each spelling of an argument in a function's body."""
    local = {name: variable("argument", index) for index, name in enumerate(each.arguments)}
    words = {step.text: step for step in each.formula.mentions() if step.kind == "name"} if local else {}
    for word, step in words.items():
        found = spellings(word, each.arguments)
        if len(found) != 1 or found[0] == word:
            continue
        if word in scope.values and found[0] in words:
            message = f"'{word}' is the model's own {word} here. XPPAUT would take it for the argument '{found[0]}'."
            each.formula.line.note(message, step.at)
        else:
            local[word] = local[found[0]]
    return local


def _uses(each: Declaration, scope: Scope) -> Iterator[Key]:
    local, line = _arguments(each, scope), each.formula.line
    for step in each.formula.mentions():
        if step.kind == "shift":
            yield from _shifted(each, step, scope)
        elif (step.kind == "call" or step.text not in local) and (name := scope.declared(step, line)):
            yield step.kind == "call", name


def _shifted(each: Declaration, step: Step, scope: Scope) -> Iterator[Key]:
    # XPPAUT computes fixed quantities in order, so a definition can shift only to those above it.
    names, _ = scope.sequence(step, each.formula.line)
    scope.spend(len(names) // 20, step, each.formula.line)
    for name in names:
        if name == each.name and each.kind != "aux":
            return
        yield False, name


def _reached(start: list[Key], uses: dict[Key, list[Key]]) -> set[Key]:
    found: set[Key] = set()
    while start:
        key = start.pop()
        if key not in found:
            found.add(key)
            start += uses[key]
    return found


def _order(uses: dict[Key, list[Key]], needed: set[Key], pending: dict[Key, Declaration], scope: Scope) -> list[Key]:
    """An order of building. A recursive function that nothing calls is left out: XPPAUT's own files have them."""
    try:
        return list(TopologicalSorter(uses).static_order())
    except CycleError:
        uses = {key: used for key, used in uses.items() if key in needed or not key[0]}
    try:
        order = list(TopologicalSorter(uses).static_order())
    except CycleError as error:
        cycle = error.args[1][::-1]
        what = "Recursive function" if cycle[0][0] else "Circular definition"
        raise pending[cycle[0]].line.error(f"{what}: {' uses '.join(name for _, name in cycle[:12])}.") from None
    scope.functions = {name: None for is_function, name in order if is_function}
    return order


def _define(each: Declaration, scope: Scope) -> None:
    value = scope.build(each.formula, _arguments(each, scope))
    if each.kind == "function":
        scope.functions[each.name] = Function(len(each.arguments), value)
        return
    if each.kind == "derived" and value.vectors - {"p"}:
        message = f"A derived parameter cannot depend on states or time. Drop the ! to make '{each.name}' follow them."
        raise each.line.error(message)
    if each.kind == "number":
        fixed_value(each, scope)
    scope.values[each.name] = value


def fixed_value(each: Declaration, scope: Scope) -> float:
    """The number given for a parameter, constant or initial value."""
    value = scope.build(each.formula)
    steps, line = each.formula.steps, each.formula.line
    if value.op != "const":
        fix = f"To compute it from other parameters, write the line: !{each.name}=..."
        if each.kind == "initial":
            fix = f"To vary it, name the state itself in a command, as in {each.name}=0:1:50."
        raise line.error(f"The value of '{each.name}' must be a number. {fix}", steps[0].at)
    if steps[0].kind != "number" or [(step.text, step.count) for step in steps[1:]] not in ([], [("-", 1)]):
        message = (
            f"'{each.name}' is {value.value:.6g}. XPPAUT does no arithmetic here, and reads only a leading number."
        )
        line.note(message, steps[0].at)
    return float(value.value)
