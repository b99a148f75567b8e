"""The @ options that carry over from XPPAUT, and named sets of values."""

import math
import re
from collections.abc import Iterable, Sequence

from sweep.errors import InputError
from sweep.model.ode.formulas import NUMBER
from sweep.model.ode.functions import unsupported
from sweep.model.ode.lines import Line
from sweep.model.ode.lists import Setting, in_usual_notation, is_in_doubt
from sweep.model.ode.scope import read_number
from sweep.model.outline import ValueSet
from sweep.model.spelling import by_case

_OPTION = re.compile(
    r"[xyz](p|plot|lo|hi|min|max)\d?|total|dt(min|max)?|meth\w*|bounds?|a?tol\w*|n(out|jmp|mesh|plot|tst|max|pr)"
    r"|maxstor|axes|trans\w*|theta|phi|auto\w+|ds(min|max)?|par(min|max)",
    re.IGNORECASE,
)
_END_TIME = re.compile(r"t_?(end|max|final|stop)|tot(a|l|la|al\w+)?|toal|ttoal", re.IGNORECASE)  # not options


def read_options(settings: Iterable[Setting]) -> dict[str, float]:
    """`total`, `dt` and `t0`. Other options set up XPPAUT's windows and solvers, unless they change the model."""
    found = {}
    settings = list(settings)
    for method in [value for name, value in settings if name.lower().startswith("meth")][-1:]:
        if re.match("d$|di|0", method.text, re.IGNORECASE):
            raise method.error(unsupported("Maps (meth=discrete)"))
        if method.text.lower().startswith("d"):
            method.note(f"meth={method.text} is passed over. XPPAUT would take it for 'discrete', and iterate a map.")
    for name, value in settings:
        key = name.lower()
        if _END_TIME.fullmatch(key):
            value.note(f"'{name}' is not an option, and is passed over. For the end time, write total={value.text}.")
        if key == "fold":
            value.note(f"The option fold is passed over: '{value.text}' is not wrapped around a circle.")
        if key in ("total", "dt", "t0"):
            found[key] = _option_value(name, in_usual_notation(value))
            if key == "dt" and found[key] < 0:
                message = "The sign of dt is passed over: XPPAUT would run BACKWARDS in time, and sweep runs forwards."
                value.alert(message + " To run backwards, change the sign of every equation, and of t in it.")
    # In XPPAUT a negative total only silences the message on leaving bounds.
    return {key: value if key == "t0" else abs(value) for key, value in found.items() if value != 0}


def _option_value(name: str, value: Line) -> float:
    """A number, or arithmetic on numbers. What follows a number, as in total=100ms, is passed over. 0 is no value."""
    leading = re.match(rf"[-+]?{NUMBER}", value.text)
    try:
        number = read_number(value)
    except InputError:
        if leading is None:
            value.alert(f"'{name}={value.text[:40]}' is passed over, as it gives no number.")
            return 0
        if is_in_doubt(value, leading) or not math.isfinite(float(leading[0])):
            raise
        rest = value.text[leading.end() :].strip()[:40]
        value.alert(f"'{rest}' after the value of {name} is passed over, as in XPPAUT.", leading.end())
        return float(leading[0])
    if not re.fullmatch(rf"[-+]?{NUMBER}", value.text.strip()):
        value.note(f"'{name}' is {number:.6g}. XPPAUT does no arithmetic here, and reads only a leading number.")
    if number == 0 and name.lower() == "dt":
        value.note("dt=0 is passed over, as a step must have a length.")
    return number


def read_set(settings: Sequence[Setting], names: Sequence[str]) -> ValueSet:
    exact, groups = set(names), by_case(tuple(names))
    own = [([name] if name in exact else groups.get(name.casefold(), []), name, value) for name, value in settings]
    others = [(name, value) for found, name, value in own if len(found) != 1]
    try:
        options = read_options(others)
        if "t0" in options:
            raise InputError("A set cannot change t0.")
        values = {found[0]: read_number(value) for found, _, value in own if len(found) == 1}
    except InputError as error:
        return ValueSet({}, fault=str(error))
    ignored = tuple(name for name, _ in others if not _OPTION.fullmatch(name))
    return ValueSet(values, options.get("total"), options.get("dt"), ignored=ignored)
