"""The one way to give values: `P=12`, `P=0:40`, `P=0:40:400`, `mu=0.1:100:50:log`, `c=0,0.2,0.5` and `set=NAME`.

Global sensitivity also takes `mu=0.1:100:log` and `mu=normal(10,2)`.
"""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sweep.errors import InputError, near_miss, warn
from sweep.model.distributions import FAMILIES, FORMS, Distribution, from_scipy, is_from_scipy, logarithmic, named
from sweep.model.limits import MAX_AXIS_POINTS
from sweep.model.model import Model
from sweep.model.ode.lines import single_line
from sweep.model.ode.scope import read_number
from sweep.model.outline import ValueSet
from sweep.model.spelling import plain, spellings
from sweep.model.starts import settle_starts
from sweep_kernels.symbolic.expression import Expr, constant, nodes, substitute, variable

ValueLike = str | Mapping[str, Any]

_FORMS = "Write {0}=12, {0}=0:40 for a range, {0}=0:40:400 for an axis or {0}=0,5,20 for a list."
_POINT = "Write numbers with a decimal point and no thousands mark."


@dataclass(frozen=True, eq=False)
class Axis:
    name: str
    index: int  # in p
    values: np.ndarray
    log: bool = False


@dataclass(frozen=True)
class Range:
    name: str
    index: int
    low: float
    high: float
    distribution: Distribution | None = None  # if it is not uniform; `low` and `high` then stand for its ends


@dataclass(frozen=True, eq=False)
class Column:
    """An input's value in each row of a table. It is read as an axis whose values may repeat."""

    values: np.ndarray


@dataclass(frozen=True, eq=False)
class Values:
    inputs: np.ndarray  # p; an input with an axis or range keeps its default here
    fixed: dict[str, float]  # those given, a chosen set's included
    axes: tuple[Axis, ...] = ()
    ranges: tuple[Range, ...] = ()
    t_end: float | None = None  # the chosen set's, or else the model's
    dt: float | None = None

    def allow(self, command: str, axes: bool = False, ranges: bool = False, distributions: bool = False) -> None:
        """Refuse the forms that `command` cannot use."""
        for span in self.ranges:
            if span.distribution and not distributions:
                text, plain_range = span.distribution.text, f"{span.name}={span.low:g}:{span.high:g}"
                fix = f"Write a range, such as {plain_range}." if ranges else "Give one value."
                if axes:
                    fix = f"Write an axis, such as {plain_range}:200{':log' if text.endswith(':log') else ''}."
                raise InputError(
                    f"'{command}' cannot take {span.name}={text}, which is for 'sweep sensitivity' with --method "
                    f"sobol, morris or prcc. {fix}"
                )
        for axis in () if axes else self.axes:
            name, low, high = axis.name, axis.values.min(), axis.values.max()
            if ranges:
                fix = f"Write a range, such as {name}={low:g}:{high:g}, or one value."
            else:
                fix = f"Give one value, such as {name}={low:g}, or use 'sweep scan'."
            if len(axis.values) == 2:
                fix += " If the comma is a decimal mark, write a point."
            raise InputError(f"'{command}' cannot take an axis of values for {name}. {fix}")
        for each in () if ranges else self.ranges:
            if axes:
                fix = f"Add the number of points, as in {each.name}={each.low:g}:{each.high:g}:200."
            else:
                fix = f"Give one value, such as {each.name}={each.low:g}, or use 'sweep bifurcations'."
            raise InputError(f"'{command}' cannot take a range for {each.name}. {fix}")


def read_values(model: Model, values: Sequence[ValueLike] = (), inherited: Sequence[ValueLike] = ()) -> Values:
    """`values` override the `inherited` ones name by name, and `set` counts as one name."""
    given: dict[str, float | Axis | Range] = {}
    preset: dict[str, float] = {}
    t_end, dt = model.t_end, model.dt
    own, shared = _indexed(model, values), _indexed(model, inherited)
    overridden = {index for index, _ in own}
    for index, value in [pair for pair in shared if pair[0] not in overridden] + own:
        if index is None:
            chosen = _choose_set(model, str(value).strip())
            preset |= chosen.values
            t_end, dt = chosen.t_end or t_end, chosen.dt or dt
            continue
        name = model.input_names[index]
        if name in given:
            raise InputError(f"{name} is given twice. Give each name once.")
        given[name] = _from_text(name, index, value) if isinstance(value, str) else _from_object(name, index, value)
    fixed = {name: value for name, value in (preset | given).items() if isinstance(value, float)}
    inputs = np.array(
        [(preset | fixed).get(name, default) for name, default in zip(model.input_names, model.defaults, strict=True)]
    )
    varied = [value.index for value in given.values() if not isinstance(value, float)]
    settle_starts(model, inputs, [model.input_names.index(name) for name in fixed], varied)
    axes = tuple(value for value in given.values() if isinstance(value, Axis))
    return Values(inputs, fixed, axes, tuple(value for value in given.values() if isinstance(value, Range)), t_end, dt)


def varying(model: Model, values: Values, **spans: Any) -> Values:
    """The values with other `axes` or `ranges`, which any initial values that have formulas then follow."""
    changed = replace(values, inputs=values.inputs.copy(), **spans)
    spanned: list[Axis | Range] = [*changed.axes, *changed.ranges]
    given = [model.input_names.index(name) for name in values.fixed]
    settle_starts(model, changed.inputs, given, [each.index for each in spanned])
    return changed


def _indexed(model: Model, values: Sequence[ValueLike]) -> list[tuple[int | None, Any]]:
    """Each value with its place in p, or with None if it chooses a set."""

    def is_set(word: str, value: Any) -> bool:
        return word.lower() == "set" and (str(value) in model.sets or not spellings(word, model.input_names))

    pairs = _pairs([values] if isinstance(values, str | Mapping) or not isinstance(values, Iterable) else values)
    return [(None if is_set(word, value) else model.index(word), value) for word, value in pairs]


def _pairs(values: Iterable[ValueLike]) -> Iterator[tuple[str, Any]]:
    words: list[str] = []
    for value in values:
        if isinstance(value, str):
            words.append(plain(value))
        elif isinstance(value, Mapping):
            yield from _split(words)
            words = []
            yield from ((str(name), each) for name, each in value.items())
        else:
            raise InputError(
                f'Give values as text, such as "P=12", or as a mapping, such as {{"P": 12}}, not {value!r}.'
            )
    yield from _split(words)


def _split(words: list[str]) -> Iterator[tuple[str, str]]:
    """The shell splits at spaces, so `P = 12` and `c=0, 0.2` come in pieces, and a quoted `a=1, b=2` in one."""
    text = re.sub(r" ?([=:,]) ?", r"\1", " ".join(" ".join(words).split()))
    for item in re.split(r"[ ,;]+(?=[^\s=:,;]+=)| (?=[^\W\d][\w./-]*(?: |$))", text) if text else ():
        name, equals, value = item.partition("=")
        if not (name and equals):
            hint = " To name the output, put -o before it." if re.search(r"\.[a-z]\w+$", item) else ""
            raise InputError(f"Cannot read '{item[:100]}' as a value. {_FORMS.format('NAME')}{hint}")
        yield name, value.rstrip(",;")


def _choose_set(model: Model, word: str) -> ValueSet:
    found = spellings(word, model.sets)
    if len(found) != 1:
        hint = near_miss(word, model.sets) if model.sets else " It declares none."
        raise InputError(f"{model.name} has no set '{word}'.{hint}")
    chosen = model.sets[found[0]]
    if chosen.fault:
        raise InputError(f"The set '{word}' cannot be used. {chosen.fault}")
    if chosen.ignored:
        warn(f"In the set '{word}', these are not the model's names and are passed over: {', '.join(chosen.ignored)}.")
    return chosen


def _from_text(name: str, index: int, text: str) -> float | Axis | Range:
    text = plain(text).strip()
    whole = single_line(f"{name}={text}", f"In the value of {name}")
    start = len(whole.text) - len(text.rstrip(" ;"))
    if call := re.fullmatch(r"([A-Za-z-]+) *\((.*)\)", whole.text[start:]):
        word = call[1].lower().replace("-", "")
        if word in FAMILIES:
            numbers = [read_number(single_line(part, f"In the distribution of {name}")) for part in call[2].split(",")]
            return _distributed(name, index, named(name, word, numbers))
        if "," in call[2] and ")" not in call[2]:
            raise InputError(f"Cannot read '{name}={text[:100]}'. The distributions are {FORMS}.")
    parts = [
        whole.cut(start + match.start(), start + match.end()) for match in re.finditer(r"[^:,]+", whole.text[start:])
    ]
    separators = re.findall("[:,]", text)
    if len(set(separators)) > 1 or re.search(r",0\d", text):
        raise InputError(f"{name}={text} seems to hold a decimal comma. {_POINT}")
    if len(parts) != len(separators) + 1 or separators.count(":") > 3 or re.search(r"\.\.|\d-\.?\d", text):
        raise InputError(f"Cannot read '{name}={text[:100]}'. {_FORMS.format(name)}")
    if "," in separators:
        listed = [read_number(part) for part in parts]
        if re.fullmatch(r"[-+]?\d+,\d+([eE][-+]?\d+)?", text):
            warn(f"{name}={text} is a list of two values. For one number, write {name}={text.replace(',', '.')}.")
        elif re.fullmatch(r"[-+]?[1-9]\d{0,2}(,\d{3}\.|\.\d{3},)\d+", text):
            warn(f"{name}={text} is a list of two values. {_POINT}")
        return _listed(name, index, np.array(listed))
    if len(parts) == 3 and parts[2].text.strip().lower() == "log":
        span = _range(name, index, *map(read_number, parts[:2]))
        return replace(span, distribution=logarithmic(name, span.low, span.high))
    numbers = [read_number(part) for part in parts[:3]]
    if len(numbers) == 1:
        return numbers[0]
    span = _range(name, index, *numbers[:2])
    return span if len(numbers) == 2 else _spaced(span, numbers[2], parts[3].text.strip() if parts[3:] else "lin")


def _distributed(name: str, index: int, distribution: Distribution) -> Range:
    return Range(name, index, *distribution.ends, distribution)


def _range(name: str, index: int, low: float, high: float) -> Range:
    if low == high:
        raise InputError(f"The range {name}={low:g}:{high:g} is empty. For one value, write {name}={low:g}.")
    if low > high:
        raise InputError(f"The range {name}={low:g}:{high:g} is empty. Put the lower end first: {high:g}:{low:g}.")
    if not np.isfinite(high - low):
        raise InputError(f"The range of {name} is too wide to compute with.")
    return Range(name, index, low, high)


def _spaced(span: Range, count: float, spacing: str) -> Axis:
    name, log = span.name, spacing.lower() == "log"
    if not log and spacing.lower() not in ("lin", "linear"):
        raise InputError(f"Unknown spacing '{spacing}' for {name}.{near_miss(spacing, ['log', 'linear'])}")
    if count != int(count) or not 2 <= count <= MAX_AXIS_POINTS:
        raise InputError(
            f"An axis is {name}=low:high:points, and the number of points must be a whole number "
            f"from 2 to {MAX_AXIS_POINTS:,}, not {count:g}."
        )
    if log and span.low <= 0:
        raise InputError(f"A logarithmic axis needs positive ends, but {name} starts at {span.low:g}.")
    values = (np.geomspace if log else np.linspace)(span.low, span.high, int(count))
    if not np.all(values[1:] > values[:-1]):
        raise InputError(f"The range of {name} is too narrow to hold {int(count):,} different numbers.")
    return Axis(name, span.index, values, log)


def _listed(name: str, index: int, values: np.ndarray) -> Axis:
    if len(np.unique(values)) < len(values):
        raise InputError(f"The list of values for {name} repeats a value. {_POINT}")
    return Axis(name, index, values)


def _from_object(name: str, index: int, value: Any) -> float | Axis | Range:
    if isinstance(value, Column):
        return Axis(name, index, value.values)
    if is_from_scipy(value):
        return _distributed(name, index, from_scipy(name, value))
    try:
        if np.iscomplexobj(value):
            raise TypeError
        array = np.array(value, dtype=float)
    except (TypeError, ValueError, OverflowError):
        array = np.empty(0)
    if array.ndim > 1 or not 0 < array.size <= MAX_AXIS_POINTS:
        raise InputError(f"The value of {name} must be a number, a (low, high) pair, a list of numbers or text.")
    if not np.isfinite(array).all():
        raise InputError(f"The value of {name} must be finite, not {array[~np.isfinite(array)].flat[0]}.")
    if array.ndim == 0:
        return float(array)
    if isinstance(value, tuple) and len(value) == 2:
        return _range(name, index, *array.tolist())
    if isinstance(value, tuple) and len(value) == 3:
        raise InputError(f'The tuple for {name} is ambiguous. Write "low:high:points" for an axis, or give a list.')
    return _listed(name, index, array)


def warn_idle_axes(model: Model, values: Values, also: Iterable[Expr] = ()) -> None:
    """Warn of each axis or range that, at the fixed values, reaches neither the equations nor the graphs in `also`."""
    varied: list[Axis | Range] = [*values.axes, *values.ranges]
    free = {each.index for each in varied}
    known = {variable("p", i): constant(value) for i, value in enumerate(values.inputs) if i not in free}
    graphs = [*model.written.formulas, *model.written.start, *also]
    used, written = set(nodes(substitute(graphs, known))), set(nodes(graphs))
    for each in varied:
        target = variable("p", each.index)
        if each.index >= len(model.parameters) or target in used:
            continue
        zeros = [p for p, value in known.items() if value.value == 0 and p in written] if target in written else []
        causes = [p for p in zeros[:50] if target not in nodes(substitute(graphs, {p: known[p]}))]
        reason = " with these values" if target in written else ""
        if causes:
            reason = " while " + " and ".join(f"{model.input_names[p.value[1]]}=0" for p in causes)
        warn(f"{each.name} has no effect on the equations{reason}, so varying it changes nothing in them.")
