"""The options of the integrator. This one declaration gives the flags, the TOML keys and the Python keywords.

To add one, give `SolverOptions` a field and `SolverKeywords` its type, and use it in integrator.py.
"""

import functools
import inspect
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields, replace
from numbers import Real
from typing import Any, Literal, TypedDict, TypeVar, cast

from sweep.errors import InputError, near_miss
from sweep_kernels.integration.methods import METHODS

METHOD_NAMES = ("auto", *METHODS)
DEFAULT_RTOL = 1e-9
TIGHTEST_RTOL = 1e-14  # some fifty units of rounding
LOOSEST_RTOL = 1e-2  # beyond this, error estimates mean nothing
DEFAULT_FIXED_STEPS = 10_000
MOST_FIXED_STEPS = 1e10  # minutes for one trajectory: a slip in the exponent is likelier

Function = TypeVar("Function", bound=Callable[..., Any])


@dataclass(frozen=True)
class Option:
    """How users give a field. A number may be written as a value is: `2*pi`, or `1e−6` with a true minus."""

    form: Literal["word", "number", "whole", "formula"]
    placeholder: str
    help: str


def _option(form: Any, placeholder: str, help: str, default: Any = None) -> Any:
    return field(default=default, metadata={"option": Option(form, placeholder, help)})


@dataclass(frozen=True, kw_only=True)
class SolverOptions:
    """How to integrate. None stands for an option that was not given, or that the method has no use for."""

    method: str = _option("word", "NAME", f"The integration method: {', '.join(METHOD_NAMES)}.", "auto")
    t_end: float | None = _option("number", "T", "The time at which integration ends.")
    dt: float | None = _option("number", "STEP", "The step of a fixed-step method.")
    rtol: float | None = _option("number", "TOL", "The relative tolerance of an adaptive method.")
    atol: float | None = _option("number", "TOL", "The absolute tolerance of an adaptive method.")
    max_steps: int | None = _option("whole", "N", "The most steps for one trajectory.")
    longest_step: float | None = _option("number", "H", "A cap on the step of an adaptive method.")
    period: str | None = _option(
        "formula", "T", "The forcing period, as a number or a formula in the parameters. Default: from the equations."
    )


class SolverKeywords(TypedDict, total=False):
    """The same, for editors and type checkers. Each function names the method itself, since `sensitivity` has two."""

    t_end: float | str | None
    dt: float | str | None
    rtol: float | str | None
    atol: float | str | None
    max_steps: int | str | None
    longest_step: float | str | None
    period: float | str | None


OPTIONS: Mapping[str, Option] = {each.name: each.metadata["option"] for each in fields(SolverOptions)}
STEPPING = tuple(name for name in OPTIONS if name != "period")  # what every measure that integrates takes


def flag(option: str) -> str:
    return "--" + option.replace("_", "-")


def with_solver_keywords(function: Function) -> Function:
    """For a function with `**solver: Unpack[SolverKeywords]`: `help()` shows each one, and any other is refused."""
    signature = spelled_out(function, SolverKeywords.__annotations__)

    @functools.wraps(function)
    def checked(*arguments: Any, **keywords: Any) -> Any:
        for name in keywords.keys() - signature.parameters.keys():
            hint = near_miss(name, signature.parameters)
            raise TypeError(f"{function.__name__}() got an unexpected keyword argument '{name}'.{hint}")
        return function(*arguments, **keywords)

    vars(checked)["__signature__"] = signature
    return cast(Function, checked)


def spelled_out(function: Callable[..., Any], annotations: Mapping[str, Any]) -> inspect.Signature:
    """The function's signature, with these keywords in place of its `**` parameter."""
    signature = inspect.signature(function)
    named = [each for each in signature.parameters.values() if each.kind != each.VAR_KEYWORD]
    added = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)
        for name, annotation in annotations.items()
    ]
    return signature.replace(parameters=named + added)


def read_options(given: Mapping[str, Any], t_end: float | None = None, dt: float | None = None) -> SolverOptions:
    """Check what users gave, and fill in the rest. `t_end` and `dt` are the defaults of the model or the measure."""
    read = SolverOptions(**{name: _read(name, value) for name, value in given.items() if value is not None})
    read = replace(read, t_end=read.t_end or t_end)
    if read.method == "auto" and read.dt is not None:
        read = replace(read, method="rk4")
    return _adaptive(read) if read.method == "auto" or METHODS[read.method].adaptive else _fixed(read, dt)


def _adaptive(options: SolverOptions) -> SolverOptions:
    if options.dt is not None:
        raise InputError(f"--dt is the step of --method rk4. {options.method} chooses its own steps, to meet --rtol.")
    rtol = options.rtol or DEFAULT_RTOL
    if not TIGHTEST_RTOL <= rtol <= LOOSEST_RTOL:
        raise InputError(f"--rtol must lie between {TIGHTEST_RTOL:g} and {LOOSEST_RTOL:g}, not {rtol:g}.")
    if options.longest_step is not None:
        _require_few_steps("longest_step", options.longest_step, options.t_end)
    return replace(options, rtol=rtol)


def _fixed(options: SolverOptions, model_step: float | None) -> SolverOptions:
    if options.rtol is not None or options.atol is not None:
        raise InputError("--rtol and --atol are for the adaptive methods, and --dt is for rk4. Give one or the other.")
    if options.longest_step is not None:
        raise InputError("--longest-step is for the adaptive methods, and --dt is for rk4. Give one or the other.")
    dt = options.dt or model_step or (options.t_end or 0) / DEFAULT_FIXED_STEPS
    if not dt:
        raise InputError("--method rk4 needs a step here: give --dt.")
    _require_few_steps("dt", dt, options.t_end)
    return replace(options, dt=dt)


def _require_few_steps(option: str, step: float, t_end: float | None) -> None:
    if (t_end or 0) / step > MOST_FIXED_STEPS:
        raise InputError(
            f"{flag(option)} {step:g} would take more than {MOST_FIXED_STEPS:g} steps to reach t = {t_end:g}."
        )


def _read(name: str, value: Any) -> Any:
    form = OPTIONS[name].form
    if form == "word":
        return _method(value)
    if form == "formula":
        return value.strip() if isinstance(value, str) else repr(_positive(name, value))
    number = _positive(name, value)
    if form == "whole" and number % 1:
        raise InputError(f"{flag(name)} must be a whole number, not {number}.")
    return int(number) if form == "whole" else number


def _method(given: Any) -> str:
    word = str(given).strip().lower()
    if word not in METHOD_NAMES:
        meant = next((name for name, method in METHODS.items() if word in method.other_names), word)
        raise InputError(f"Unknown method '{given}'.{near_miss(meant, METHOD_NAMES)}")
    return word


def _positive(name: str, value: Any) -> float:
    number = _from_text(name, value) if isinstance(value, str) else value
    if isinstance(number, bool) or not isinstance(number, Real) or not 0 < float(number) < math.inf:
        raise InputError(f"{flag(name)} must be a finite number above zero, not {value}.")
    return float(number)


def _from_text(name: str, text: str) -> float:
    try:
        return float(text)
    except ValueError:
        from sweep.model.ode.lines import single_line
        from sweep.model.ode.scope import read_number

        return read_number(single_line(text, f"In the value of {flag(name)}"))
