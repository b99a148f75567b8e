"""Building every declaration's graph, each after those that it uses, so that their order in the file is free."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter

from sweep.model.ode.formulas import Step
from sweep.model.ode.networks import network_function, source_names
from sweep.model.ode.scope import Foreign, Function, Scope
from sweep.model.ode.statements import Declaration, Kind, Statements
from sweep.model.ode.table_lines import Sampling
from sweep.model.spelling import by_case, spellings
from sweep.model.tables import Table, sampled_formula
from sweep_kernels.symbolic.expression import TIME, ZERO, Expr, constant, substitute, variable, variables

Key = tuple[bool, str]  # whether it is a function, and its name
_NAMES_IN_AN_OPERATION = 20  # listing this many names takes about as long as building one node
# The runs of names along which shift() counts: XPPAUT keeps each in one array.
_SEQUENCES: tuple[tuple[Kind, ...], ...] = (("state",), ("parameter", "number", "derived"), ("quantity",))


def build_scope(statements: Statements, time: Expr) -> Scope:
    """The scope of a model's equations."""
    _check_duplicates(statements)
    order = tuple(each.name for each in (*statements.of("state"), *statements.of("quantity")))
    noises = dict(zip(variables("foreign", len(statements.of("noise"))), statements.of("noise"), strict=True))
    foreign = {stand_in: Foreign("Noise terms (wiener)", each.line) for stand_in, each in noises.items()}
    scope = Scope(time=time, states_and_quantities=order, foreign=foreign)
    for kind, vector in (("parameter", "p"), ("state", "x"), ("noise", "foreign")):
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
    for line in statements.resets:
        formulas = [line.condition, *(each.formula for each in line.assignments)]
        users += [Declaration("aux", "", formula.line, formula) for formula in formulas]
    needed = _reached([used for each in users for used in _uses(each, scope) if used in pending], uses)
    scope.order = _order(uses, needed, pending, scope)
    states = [each.name for each in statements.of("state")]
    at_start = {TIME: ZERO}
    for i, name in enumerate(states):
        if name not in statements.carried:
            at_start[variable("x", i)] = variable("p", len(statements.of("parameter")) + i)
    for key in scope.order:
        _define(pending[key], scope, at_start)
    return scope


def with_functions_rebuilt(statements: Statements, scope: Scope, values: Mapping[str, Expr]) -> Scope:
    """The scope in which some names have other `values`, also inside functions, but not inside fixed quantities."""
    changed = replace(scope, values={**scope.values, **values}, functions=dict(scope.functions))
    functions = {_key(each): each for each in statements.of("function")}
    for key in scope.order:
        if key in functions:
            _define(functions[key], changed, {})
    return changed


def derive_computed_parameters(statements: Statements) -> None:
    """Read `par a=2*b` as `!a=2*b`, which is what it must mean."""
    constants = by_case(tuple(each.name for each in statements.of("parameter", "derived")))
    for place, each in enumerate(statements.declarations):
        names = {step.text.casefold() for step in each.formula.mentions() if step.kind == "name"}
        if each.kind in ("parameter", "number") and not names.isdisjoint(constants):
            statements.declarations[place] = replace(each, kind="derived")
            each.line.note(
                f"'{each.name}' follows the names in its formula, as with !{each.name}=... XPPAUT would read only a "
                "leading number, or 0."
            )


def _key(each: Declaration) -> Key:
    return each.kind == "function", each.name


def _check_duplicates(statements: Statements) -> None:
    seen: dict[tuple[bool, str], Declaration] = {}
    for each in list(statements.declarations):
        if each.kind == "initial":
            continue
        if each.name == "t" and each.kind != "aux":
            raise each.line.error("'t' is the time. Choose another name, such as T or tau.")
        first = seen.setdefault((each.kind == "aux", each.name), each)
        if first is not each and each.kind == "aux":
            each.line.note(f"The aux '{each.name}' is already on line {first.line.number}. This one is passed over.")
            statements.declarations = [other for other in statements.declarations if other is not each]
        elif first is not each:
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
    if each.network:
        yield from ((True, name) for step in each.network.tables if (name := scope.declared(step, line)))
        yield from ((False, name) for name in source_names(each.network, scope, line))
    for step in each.formula.mentions():
        if step.kind == "shift":
            yield from _shifted(each, step, scope)
        elif (step.kind == "call" or step.text not in local) and (name := scope.declared(step, line)):
            yield step.kind == "call", name


def _shifted(each: Declaration, step: Step, scope: Scope) -> Iterator[Key]:
    # XPPAUT computes fixed quantities in order, so a definition can shift only to those above it.
    names, _ = scope.sequence(step, each.formula.line)
    scope.spend(len(names) // _NAMES_IN_AN_OPERATION, step, each.formula.line)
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


def _define(each: Declaration, scope: Scope, at_start: Mapping[Expr, Expr]) -> None:
    if each.network:
        scope.functions[each.name] = network_function(each.network, scope, each.formula.line)
        return
    if each.table:
        scope.functions[each.name] = _table_function(each, each.table, scope, at_start)
        return
    value = scope.build(each.formula, _arguments(each, scope))
    if each.kind == "function":
        scope.functions[each.name] = Function(len(each.arguments), value)
        return
    if each.kind == "derived" and (frozen := substitute([value], at_start)[0]) is not value:
        value = frozen
        each.line.note(
            f"As in XPPAUT, '{each.name}' keeps its value at the start. Drop the ! to make it follow states and time."
        )
    if each.kind == "number":
        fixed_value(each, scope)
    scope.values[each.name] = value


def _table_function(
    each: Declaration, table: Table | Sampling, scope: Scope, at_start: Mapping[Expr, Expr]
) -> Function:
    argument = variable("argument")
    if isinstance(table, Table):
        return Function(1, table.at(argument), size=len(table.values), value_number=lambda k: constant(table.values[k]))
    formula = scope.build(each.formula, _arguments(each, scope))
    if "t" in formula.vectors or ("x" in formula.vectors and substitute([formula], at_start)[0] is not formula):
        raise each.line.error("A table's formula can use its argument t and parameters, but not the states.")
    spacing = (table.high - table.low) / (table.count - 1)

    def value_number(k: int) -> Expr:
        return substitute([formula], {argument: constant(table.low + k * spacing)})[0]

    body = sampled_formula(formula, argument, table.count, table.low, table.high)
    return Function(1, body, size=table.count, value_number=value_number)


def fixed_value(each: Declaration, scope: Scope) -> float:
    """The number given for a parameter or constant."""
    value, at = scope.build(each.formula), each.formula.steps[0].at
    scope.refuse_foreign([value])
    if value.op != "const":
        fix = f"To compute it from other parameters, write the line: !{each.name}=..."
        raise each.formula.line.error(f"The value of '{each.name}' must be a number. {fix}", at)
    if not each.formula.is_plain_number:
        message = (
            f"'{each.name}' is {value.value:.6g}. XPPAUT does no arithmetic here, and reads only a leading number."
        )
        each.formula.line.note(message, at)
    return float(value.value)
