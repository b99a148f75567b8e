"""The measures by name, and checking the options that users give for them."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict, fields, replace
from importlib import import_module
from typing import TYPE_CHECKING, Any

from sweep.errors import InputError, near_miss, warn
from sweep.measures.measure import Declaration, Measure, Settings
from sweep.model.domain import choose_domain
from sweep.model.python.observables import Observe, observable_texts
from sweep.model.table_ranges import warn_beyond_tables
from sweep.solvers.options import OPTIONS, SolverOptions, flag, read_options

if TYPE_CHECKING:
    from sweep.model.model import Model
    from sweep.model.values import Values

# The measure NAME is the `DECLARATION` in sweep/measures/NAME.py. Only one that is asked for is imported.
MEASURES = (
    "equilibrium",
    "final",
    "attractor",
    "outcomes",
    "transient",
)
DEFAULT_T_END = 100.0


def declared(measure: str) -> Declaration:
    if measure not in MEASURES:
        raise InputError(f"Unknown measure '{measure}'.{near_miss(measure, MEASURES)}")
    declaration: Declaration = import_module(f"sweep.measures.{measure}").DECLARATION
    return declaration


def make_measure(model: "Model", settings: Settings) -> Measure:
    measure = declared(settings.measure).build(model, settings)
    if not settings.infected:
        return measure
    from sweep.measures.reproduction import WithReproductionNumber

    return WithReproductionNumber(measure, model, settings)


def measures_taking(option: str) -> str:
    return " or ".join(name for name in MEASURES if option in declared(name).options)


def choose_settings(
    model: "Model",
    values: "Values",
    *,
    measure: str | None = None,
    domain: str | None = None,
    observe: Observe = None,
    infected: str | Sequence[str] | None = None,
    **options: Any,
) -> Settings:
    """Check the options, which are fields of Settings, and fill in the defaults.

    An option that the measure would ignore is refused.
    """
    measure = Settings.measure if measure is None else str(measure).strip().lower()
    declaration = declared(measure)
    given = _given(options)
    for option in given:
        if option not in declaration.options:
            raise InputError(
                f"{flag(option)} has no effect on the {measure} measure. It needs --measure {measures_taking(option)}."
            )
    solver = _solver_options(declaration, values, {name: given[name] for name in given if name in OPTIONS})
    own = {name: value for name, value in given.items() if name not in OPTIONS}
    settings = Settings(measure, observe=observable_texts(model, observe), **own, **asdict(solver))
    if infected is not None:
        from sweep.solvers.reproduction import choose_infected

        settings = replace(settings, infected=choose_infected(model, values.inputs, infected))
    declaration.needs(model, values, settings)
    _check_formulas(model, settings, timed=declaration.timed)
    _check_times(settings)
    warn_beyond_tables(model, values, settings.t_end)
    by = tuple(dict.fromkeys(model.input_names[model.index(name)] for name in settings.sensitivities))
    settings = replace(settings, domain=choose_domain(model, values, domain), sensitivities=by)
    return declaration.with_box(model, values, settings) if declaration.with_box else settings


def without_box(model: "Model", values: "Values", measure: str | None) -> "Values":
    """The values less the ranges over states, if the measure takes those as its box of starts."""
    if not values.ranges or measure is None or declared(str(measure).strip().lower()).with_box is None:
        return values
    return replace(values, ranges=tuple(each for each in values.ranges if each.index < len(model.parameters)))


def _texts(given: str | Iterable[str] | None) -> tuple[str, ...]:
    if given and not isinstance(given, Iterable):
        raise InputError(f"Expected a name or a list, and got {given!r}.")
    return (given,) if isinstance(given, str) else tuple(given or ())


def _given(options: dict[str, Any]) -> dict[str, Any]:
    """The options that differ from their defaults, with switches as bools and lists as tuples."""
    defaults = {field.name: field.default for field in fields(Settings)}
    given = {}
    for name, value in options.items():
        default = defaults[name]
        if isinstance(default, bool):
            value = bool(value)
        elif isinstance(default, tuple):
            value = _texts(value)
        if value is not None and (default is None or value != default):
            given[name] = value
    return given


def _solver_options(declaration: Declaration, values: "Values", given: dict[str, Any]) -> SolverOptions:
    if "method" not in declaration.options:
        return SolverOptions()
    solver = read_options(given, (values.t_end or DEFAULT_T_END) if declaration.timed else None, values.dt)
    loosest = declaration.loosest_rtol
    if solver.rtol is not None and solver.rtol > loosest:
        warn(f"--rtol {solver.rtol:g} is too loose to tell when a cycle closes, so {loosest:g} is used.")
        return replace(solver, rtol=loosest)
    return solver


def _check_formulas(model: "Model", settings: Settings, *, timed: bool) -> None:
    if settings.when is not None:
        model.condition(settings.when)
    for name, formula in model.observables(settings.observe).items():
        if not timed and "t" in formula.vectors and name not in model.auxiliaries:
            takers = " or ".join(measure for measure in MEASURES if declared(measure).timed)
            raise InputError(f"The observable {name} depends on the time t, which only --measure {takers} has.")


def _check_times(settings: Settings) -> None:
    times, end = settings.times, settings.t_end or 0
    if times and (sorted(set(times)) != list(times) or times[0] < 0 or times[-1] > end):
        raise InputError(f"The times must rise, from 0 or later to at most t = {end:g}.")
