"""The @ options that carry over from XPPAUT, and named sets of values."""

import re
from collections.abc import Iterable, Sequence

from sweep.errors import InputError
from sweep.model.ode.formulas import NUMBER
from sweep.model.ode.functions import unsupported
from sweep.model.ode.lines import Line
from sweep.model.ode.lists import Setting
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
    for name, value in settings:
        key = name.lower()
        if key.startswith("meth") and re.match("d$|di|0", value.text, re.IGNORECASE):
            raise value.error(unsupported("Maps (meth=discrete)"))
        if key.startswith("meth") and value.text.lower().startswith("d"):
            value.note(f"meth={value.text} is passed over. XPPAUT would take it for 'discrete', and iterate a map.")
        if _END_TIME.fullmatch(key):
            value.note(f"'{name}' is not an option, and is passed over. For the end time, write total={value.text}.")
        if key == "fold":
            value.note(f"The option fold is passed over: '{value.text}' is not wrapped around a circle.")
        if key in ("total", "dt", "t0"):
            found[key] = _option_value(name, value)
            if key == "dt" and found[key] <= 0:
                raise value.error("dt must be positive. To run backwards, change the sign of every equation.")
    if "total" in found:
        found["total"] = abs(found["total"])  # in XPPAUT a negative total only silences the message on leaving bounds
    return {key: value for key, value in found.items() if value != 0}


def _option_value(name: str, value: Line) -> float:
    """A number, or arithmetic on numbers. A unit after it, as in total=100ms, is passed over."""
    if with_unit := re.fullmatch(rf"([-+]?{NUMBER})([^\W\d]+)", value.text):
        value.note(f"'{with_unit[2]}' after the value of {name} is passed over, as in XPPAUT.", with_unit.end(1))
        return float(with_unit[1])
    number = read_number(value)
    if not re.fullmatch(rf"[-+]?{NUMBER}", value.text.strip()):
        value.note(f"'{name}' is {number:.6g}. XPPAUT does no arithmetic here, and reads only a leading number.")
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
