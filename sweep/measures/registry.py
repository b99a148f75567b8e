"""The measures by name, and checking the options that users give for them."""

import math
from collections.abc import Iterable
from importlib import import_module
from numbers import Real
from typing import Any

from sweep.errors import InputError, near_miss, warn
from sweep.measures.measure import Measure, Settings
from sweep.model.domain import choose_domain
from sweep.model.model import Model
from sweep.model.values import Values

_INTEGRATING = ("method", "t_end", "dt", "rtol", "atol", "max_steps")
# Each measure's class, and the options that it takes besides `domain` and `observe`.
MEASURES = {
    "equilibrium": ("sweep.measures.equilibrium:EquilibriumMeasure", ("sensitivities",)),
    "final": ("sweep.measures.final:FinalMeasure", (*_INTEGRATING, "when", "times")),
    "attractor": ("sweep.measures.attractor:AttractorMeasure", (*_INTEGRATING, "spectrum")),
}
METHODS = ("auto", "rk4", "dopri5", "dop853", "rosenbrock")
OTHER_NAMES = {"rk45": "dopri5", "ode45": "dopri5", "stiff": "rosenbrock", "radau": "rosenbrock", "bdf": "rosenbrock"}

DEFAULT_T_END = 100.0
DEFAULT_RTOL = 1e-9
LOOSEST_FOR_CYCLES = 1e-7
RTOL_RANGE = (1e-14, 1e-2)
DEFAULT_FIXED_STEPS, MOST_FIXED_STEPS = 10_000, 1e10


def make_measure(model: Model, settings: Settings) -> Measure:
    module, name = MEASURES[settings.measure][0].split(":")
    measure: Measure = getattr(import_module(module), name)(model, settings)
    return measure


def _flag(option: str) -> str:
    return "--" + option.replace("_", "-")


def _choice(option: str, given: Any, known: Iterable[str]) -> str:
    word = str(given).strip().lower()
    if word not in known:
        raise InputError(f"Unknown {option} '{given}'.{near_miss(OTHER_NAMES.get(word, word), known)}")
    return word


def _positive(option: str, value: Any) -> float | None:
    if value is None:
        return None
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < math.inf:
        raise InputError(f"{_flag(option)} must be a finite number above zero, not {value}.")
    return float(value)


def _texts(given: str | Iterable[str] | None) -> tuple[str, ...]:
    return (given,) if isinstance(given, str) else tuple(given or ())


def _integration(values: Values, measure: str, options: dict[str, Any]) -> dict[str, Any]:
    method = _choice("method", options["method"] or "auto", METHODS)
    t_end, dt, rtol, atol, max_steps = (_positive(name, options[name]) for name in _INTEGRATING[1:])
    if max_steps is not None and max_steps % 1:
        raise InputError(f"--max-steps must be a whole number, not {max_steps}.")
    if measure == "final":
        t_end = t_end or values.t_end or DEFAULT_T_END
    if method == "auto" and dt is not None:
        method = "rk4"
    if method == "rk4":
        if rtol is not None or atol is not None:
            raise InputError(
                "--rtol and --atol are for the adaptive methods, and --dt is for rk4. Give one or the other."
            )
        if dt is None and values.dt is None and t_end is None:
            raise InputError("--method rk4 needs a step here: give --dt.")
        dt = dt or values.dt or (t_end or 0) / DEFAULT_FIXED_STEPS
        if (t_end or 0) / dt > MOST_FIXED_STEPS:
            raise InputError(f"--dt {dt:g} would take more than {MOST_FIXED_STEPS:g} steps to reach t = {t_end:g}.")
    else:
        if dt is not None:
            raise InputError(f"--dt is the step of --method rk4. {method} chooses its own steps, to meet --rtol.")
        rtol = rtol or DEFAULT_RTOL
        if not RTOL_RANGE[0] <= rtol <= RTOL_RANGE[1]:
            raise InputError(f"--rtol must lie between {RTOL_RANGE[0]:g} and {RTOL_RANGE[1]:g}, not {rtol:g}.")
        if measure == "attractor" and rtol > LOOSEST_FOR_CYCLES:
            warn(f"--rtol {rtol:g} is too loose to tell when a cycle closes, so {LOOSEST_FOR_CYCLES:g} is used.")
            rtol = LOOSEST_FOR_CYCLES
    return {
        "method": method,
        "t_end": t_end,
        "dt": dt,
        "rtol": rtol,
        "atol": atol,
        "max_steps": max_steps and int(max_steps),
    }


def choose_settings(
    model: Model,
    values: Values,
    *,
    measure: str | None = None,
    domain: str | None = None,
    method: str | None = None,
    t_end: float | None = None,
    dt: float | None = None,
    rtol: float | None = None,
    atol: float | None = None,
    max_steps: int | None = None,
    when: str | None = None,
    observe: str | Iterable[str] | None = None,
    spectrum: bool = False,
    sensitivities: str | Iterable[str] | None = None,
    times: Iterable[float] = (),
) -> Settings:
    """Check the options and fill in the defaults. An option that the measure would ignore is refused."""
    measure = _choice("measure", "equilibrium" if measure is None else measure, MEASURES)
    options: dict[str, Any] = {
        "method": None if method == "auto" else method,
        "t_end": t_end,
        "dt": dt,
        "rtol": rtol,
        "atol": atol,
        "max_steps": max_steps,
        "when": when,
        "spectrum": spectrum or None,
        "sensitivities": _texts(sensitivities) or None,
        "times": tuple(map(float, times)) or None,
    }
    for option, value in options.items():
        if value is not None and option not in MEASURES[measure][1]:
            takers = " or ".join(name for name, (_, taken) in MEASURES.items() if option in taken)
            raise InputError(f"{_flag(option)} has no effect on the {measure} measure. It needs --measure {takers}.")
    if measure != "final":
        model.require_autonomous()
        for name, formula in model.observables(_texts(observe)).items():
            if "t" in formula.vectors and name not in model.auxiliaries:
                raise InputError(f"The observable {name} depends on the time t, which only --measure final has.")
    if when is not None:
        model.condition(when)
    model.observables(_texts(observe))
    integration = _integration(values, measure, options) if measure != "equilibrium" else {}
    moments = options["times"] or ()
    if moments and (sorted(set(moments)) != list(moments) or moments[0] < 0 or moments[-1] > integration["t_end"]):
        raise InputError(f"The times must rise, from 0 or later to at most t = {integration['t_end']:g}.")
    by = tuple(dict.fromkeys(model.input_names[model.index(name)] for name in options["sensitivities"] or ()))
    return Settings(
        measure,
        choose_domain(model, values, domain),
        when=when,
        observe=_texts(observe),
        spectrum=bool(spectrum),
        sensitivities=by,
        times=moments,
        **integration,
    )
