"""The meaning of `global` lines, which is that of XPPAUT's flags.c.

Within one line the assignments go from left to right, and a state has its new value as soon as it is assigned.
Parameters change only when the line is done, and fixed quantities keep the values that they had before it.
"""

from dataclasses import replace

from sweep.errors import near_miss
from sweep.model.limits import MAX_STATES
from sweep.model.ode.definitions import with_functions_rebuilt
from sweep.model.ode.formulas import Formula, Step
from sweep.model.ode.global_lines import Assignment, GlobalLine
from sweep.model.ode.scope import Scope
from sweep.model.ode.statements import Statements
from sweep.model.remainders import modulo_operands
from sweep.model.spelling import spellings
from sweep_kernels.symbolic.expression import TIME, Expr, substitute, variables
from sweep_kernels.symbolic.system import Reset

_TRUTH_VALUES = ("lt", "le", "eq", "ne")


def carry_reset_parameters(statements: Statements) -> None:
    """Declare each parameter that is reset as a state of rate 0, after the other states."""
    names = [each.name for each in statements.of("state", "parameter")]
    targets = {_target(each, names, statements) for line in statements.resets for each in line.assignments}
    for each in statements.of("parameter"):
        if each.name in targets:
            if len(statements.of("state")) == MAX_STATES:
                raise each.line.error(f"A model can have at most {MAX_STATES} states and reset parameters together.")
            still = Formula(each.line, (Step("number", "0", 0),))
            statements.declarations.remove(each)
            statements.declarations += [replace(each, kind="state", formula=still), replace(each, kind="initial")]
            statements.carried.append(each.name)


def build_resets(statements: Statements, scope: Scope) -> tuple[Reset, ...]:
    states = [each.name for each in statements.of("state")]
    x, latest = variables("x", len(states)), variables("latest", len(states))
    if not statements.resets:
        return ()
    changing = {name: latest[i] for i, name in enumerate(states) if name not in statements.carried}
    within_line = with_functions_rebuilt(statements, scope, changing)
    resets = []
    for line in statements.resets:
        condition, values = scope.build(line.condition), list(x)
        for each in line.assignments:
            i = states.index(_target(each, states, statements))
            (values[i],) = substitute([within_line.build(each.formula)], dict(zip(latest, values, strict=True)))
        if _can_act(line, condition) and tuple(values) != x:
            resets.append(Reset(condition, line.direction, tuple(values), line.repeats))
    return tuple(resets)


def _target(assignment: Assignment, names: list[str], statements: Statements) -> str:
    found = spellings(assignment.name, names)
    others = [each.name for each in statements.of("number", "derived", "quantity")]
    if len(found) == 1 and (found[0] == assignment.name or assignment.name not in others):
        return found[0]
    message = f"A global line can assign only to states and parameters, and '{assignment.name}' is neither."
    raise assignment.line.error(message + ("" if assignment.name in others else near_miss(assignment.name, names)))


def _can_act(line: GlobalLine, condition: Expr) -> bool:
    """False, with a remark, for a condition that never passes through zero. XPPAUT passes over those in silence."""
    place = line.condition.line
    if abs(line.direction) > 1:
        fix = "The sign is 1 if the condition rises through zero, -1 if it falls, and 0 for either."
        place.alert(f"With the sign {line.direction}, this reset NEVER acts, as in XPPAUT. {fix}")
        return False
    if condition.op in _TRUTH_VALUES:
        fix = "Write a difference that passes through zero, such as x-1 for x>1."
        if line.direction == 0:
            raise place.error(f"With the sign 0, this reset would act all the time that it is false. {fix}")
        place.note(f"This condition is only ever 0 or 1, so its reset never acts, as in XPPAUT. {fix}")
        return False
    if line.direction and modulo_operands(condition):
        place.note("mod() is never negative, so this reset never acts, as in XPPAUT. For each zero, use the sign 0.")
        return False
    if line.direction and condition is TIME:
        place.note("t is zero only at the start, so this reset never acts, as in XPPAUT. For that, use the sign 0.")
        return False
    if line.direction == 0 and condition is not TIME:
        place.note("With the sign 0, a reset acts at every zero. XPPAUT sees only those on which a step lands exactly.")
    return True
