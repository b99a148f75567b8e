"""The period with which a model is forced: read from its equations, point by point, or given by the user."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from sweep.errors import InputError
from sweep.model.conservation import find_laws, reduce_system
from sweep.model.model import Model
from sweep.model.ode.printing import short_text
from sweep.model.periodicity import (
    MOST_REPEATS,
    Repetition,
    common_formula,
    common_multiple,
    condition_shape,
    generic_inputs,
    repetition,
)
from sweep_kernels.symbolic.expression import (
    TIME,
    ZERO,
    Expr,
    Vector,
    constant,
    evaluate,
    fold,
    nodes,
    rebuild,
    substitute,
    variable,
    variables,
)
from sweep_kernels.symbolic.structure import magnitudes
from sweep_kernels.symbolic.system import System

Inputs = Sequence[float | np.ndarray] | np.ndarray  # p: each input a number, or one value for each point

_CHECKS = 4096  # times at which a given period is tried
_LONGEST_CHECK = 1e4  # periods; far enough to meet a trend or a late switch, and near enough to keep the digits
_MISMATCH = 1e-7  # of the terms of a rate: rounding moves t + T by 1e-12 T, which a steep pulse magnifies
_TYPED = 1e-9  # how closely a given period must fit the one in the equations


@dataclass(frozen=True, eq=False)
class Forcing:
    """How a model depends on time, in runs where only the inputs `varied` differ from `inputs`."""

    model: Model
    inputs: tuple[float, ...]
    varied: tuple[int, ...]
    # A phase is a state such as ph' = w, which is only a clock. `system` has ph(0) + w t in its place, and so has
    # fewer variables; its `states` then need t. With no phases, it is the model's own system.
    phases: tuple[int, ...]
    system: System = field(repr=False)
    formulas: Vector = field(repr=False)  # all that must repeat, as the user wrote it
    given: Expr | None = None

    def period(self, inputs: Inputs) -> np.ndarray:
        """The period at each point: NaN where the parts have none in common, and infinite where the frequency is 0."""
        if self.given is not None:
            period = evaluate([self.given], p=inputs)[0]
            return np.where(period > 0, period, np.nan)
        points, shape = _as_columns(inputs)
        period = np.full(points.shape[1], np.nan)
        for chosen, found in self._by_kind_of_point(points):
            # Where the amplitude is zero any period will do, and that of the neighbouring points is the plainest.
            periods = () if found.culprit else found.periods or self.repetition.periods
            if periods:
                period[chosen] = common_multiple(evaluate(periods, p=points[:, chosen]))
        return period.reshape(shape)

    def acts(self, inputs: Inputs) -> np.ndarray:
        """False at the points where a parameter of 0 turns the forcing off, so that the model is autonomous."""
        points, shape = _as_columns(inputs)
        acting = np.ones(points.shape[1], dtype=bool)
        for chosen, found in self._by_kind_of_point(points):
            acting[chosen] = found != Repetition()
        return acting.reshape(shape)

    def formula(self) -> Expr:
        """The period as one smooth formula in p, which continuation needs."""
        period = self.given or common_formula(self.repetition.periods, generic_inputs(self.inputs, self.varied))
        if period is None:
            raise InputError(
                f"The periods in {self.model.name}, {self.listed_periods()}, change their ratio as the parameters "
                "vary, so there is no common period to follow. Write one frequency as a multiple of the other."
            )
        return period

    @property
    def repetition(self) -> Repetition:
        """The periods of the parts, at a point where nothing that varies has a special value."""
        return _repetition_at(self.formulas, generic_inputs(self.inputs, self.varied)[:, 0])

    @property
    def reduced(self) -> System:
        """`system` without the variables that conservation laws determine."""
        if not self.phases:
            return self.model.reduced
        starts = evaluate(self.system.start, p=self.inputs).tolist()
        return reduce_system(self.system, find_laws(self.system, self.inputs, starts, dict(self.model.held)))

    def _by_kind_of_point(self, points: np.ndarray) -> Iterator[tuple[np.ndarray, Repetition]]:
        """Group the points by which inputs are zero and which exponents are even, as the period turns on those."""
        marks = [*(points[list(self.varied)] == 0), *(evaluate(_exponents(self.formulas), p=points) % 2 == 0)]
        mixed = np.array([mark for mark in marks if mark.any() and not mark.all()]).reshape(-1, points.shape[1])
        _, firsts, kinds = np.unique(mixed, axis=1, return_index=True, return_inverse=True)
        for kind, first in enumerate(firsts if len(mixed) else [0]):
            chosen = np.flatnonzero(kinds == kind) if len(mixed) else np.arange(points.shape[1])
            yield chosen, _repetition_at(self.formulas, points[:, first])

    def listed_periods(self) -> str:
        """For messages: the parts' periods at the given values."""
        values = dict.fromkeys(f"{value:.12g}" for value in evaluate(self.repetition.periods, p=self.inputs))
        return " and ".join(list(values)[:4])


def find_forcing(
    model: Model, inputs: Sequence[float] | None = None, varied: Collection[int] = (), period: float | str | None = None
) -> Forcing | None:
    """The model's periodic forcing, or None if it has none. Any other dependence on time is refused with the reason.

    `period` is the user's own, a number or a formula in the parameters.
    """
    values, moving = tuple(map(float, model.defaults if inputs is None else inputs)), tuple(sorted(varied))
    given = None if period is None else _read_period(model, period, values, moving)
    clocks = _clocks(model.written)
    # A state that grows steadily and is not seen periodically, such as a slow ramp, stays an ordinary state.
    phases = tuple(i for i in clocks if given or _is_phase(model.written, i, values))
    phases = phases if len(phases) < model.system.n else ()
    forcing = Forcing(
        model,
        values,
        moving,
        phases,
        _without(model.system, phases),
        _repeating_parts(_without(model.written, phases)),
        given,
    )
    found = forcing.repetition
    if found == Repetition():
        if given and not any("t" in each.vectors for each in forcing.formulas):
            raise InputError(f"{model.name} does not depend on the time t, so it has no forcing period to give.")
        return None
    if given:
        _check_given(forcing, given)
    elif found.culprit:
        (culprit,) = substitute([found.culprit], _as_the_models_states(model.system.n, phases))
        hint = " For a reset every T, write: global 0 mod(t,T) {...}." if model.system.resets else ""
        raise InputError(
            f"{model.name} depends on the time through {short_text(model, culprit)}, which does not repeat as far as "
            "its formula shows. If it does, give --period. Otherwise the model has no long-run behaviour to "
            f"classify: use 'sweep simulate', or scan with --measure final.{hint}"
        )
    elif _never_commensurate(forcing):
        if model.system.autonomous:
            return None  # its phases are angles on a torus
        raise InputError(
            f"{model.name} is forced with the periods {forcing.listed_periods()}, which have no common multiple within "
            f"{MOST_REPEATS} of the longest. If they have a later one, give --period. Otherwise use 'sweep simulate', "
            "or scan with --measure final."
        )
    return forcing


def _repeating_parts(system: System) -> Vector:
    return (*system.rhs, *(each for reset in system.resets for each in (condition_shape(reset), *reset.assignments)))


def _as_columns(inputs: Inputs) -> tuple[np.ndarray, tuple[int, ...]]:
    points = np.array(np.broadcast_arrays(*inputs), dtype=float)
    return points.reshape(len(points), -1), points.shape[1:]


def _exponents(formulas: Vector) -> Vector:
    powers = (each for each in nodes(formulas) if each.op == "pow" and "t" in each.args[0].vectors)
    return tuple(dict.fromkeys(each.args[1] for each in powers if each.args[1].vectors == {"p"}))


def _repetition_at(formulas: Vector, point: np.ndarray) -> Repetition:
    """Terms with a factor of zero are dropped first, and even powers count as squares."""
    exponents = _exponents(formulas)
    even = {each for each, value in zip(exponents, evaluate(exponents, p=point), strict=True) if value % 2 == 0}

    def visit(each: Expr, args: list[Expr]) -> Expr:
        if each.op == "var" and each.value[0] == "p" and point[each.value[1]] == 0:
            return ZERO
        if each.op == "pow" and each.args[1] in even and "t" in each.args[0].vectors and args[1] is not ZERO:
            return args[0] ** 2
        return rebuild(each, args)

    return repetition(fold(formulas, visit), TIME, point.tolist())


def _clocks(system: System) -> list[int]:
    """The states that the equations use, that change at a steady rate, and that are never reset."""
    used = set(nodes([*system.rhs, *(reset.condition for reset in system.resets)]))
    return [
        i
        for i, (state, rate) in enumerate(zip(system.x, system.rhs, strict=True))
        if state in used
        and rate is not ZERO
        and rate.vectors <= {"p"}
        and all(reset.assignments[i] is state for reset in system.resets)
    ]


def _is_phase(system: System, i: int, inputs: Sequence[float]) -> bool:
    others = [reset.assignments[:i] + reset.assignments[i + 1 :] for reset in system.resets]
    formulas = [*system.rhs, *(reset.condition for reset in system.resets), *(each for row in others for each in row)]
    return bool(repetition(formulas, system.x[i], inputs).periods)


def _without(system: System, phases: Sequence[int]) -> System:
    if not phases:
        return system
    kept = [i for i in range(system.n) if i not in phases]
    replacements = dict(zip((system.x[i] for i in kept), variables("x", len(kept)), strict=True))
    replacements |= {variable("x", i): system.start[i] + system.rhs[i] * TIME for i in phases}
    return System(
        rhs=substitute([system.rhs[i] for i in kept], replacements),
        inputs=system.inputs,
        start=tuple(system.start[i] for i in kept),
        states=substitute(system.states, replacements),
        resets=tuple(reset.in_variables(replacements, kept) for reset in system.resets),
    )


def _as_the_models_states(count: int, phases: Sequence[int]) -> dict[Expr, Expr]:
    kept = [i for i in range(count) if i not in phases]
    return {variable("x", place): variable("x", i) for place, i in enumerate(kept)}


def _never_commensurate(forcing: Forcing) -> bool:
    """Whether there is no common period now, and nothing that varies could bring one about."""
    values = evaluate(forcing.repetition.periods, p=generic_inputs(forcing.inputs, forcing.varied))
    with np.errstate(all="ignore"):
        fixed_ratios = np.allclose(values / values[0], values[:, :1] / values[0, 0], rtol=_TYPED, atol=0)
    return bool(fixed_ratios and np.isnan(common_multiple(values)).all())


def _read_period(model: Model, period: float | str, inputs: Sequence[float], varied: Sequence[int]) -> Expr:
    if isinstance(period, bool) or not isinstance(period, str | int | float | np.number):
        raise InputError(f"The period is a number, or a formula in the parameters such as '2*pi/w', not {period!r}.")
    given = model.expression(period) if isinstance(period, str) else constant(period)
    if given.vectors - {"p"}:
        raise InputError(f"The period {period} may depend on parameters, but not on the states or the time.")
    values = evaluate([given], p=generic_inputs(inputs, varied))[0]
    if not ((values > 0) & (values < np.inf)).any():
        raise InputError(f"The period must be a positive number, but {period} is {values[0]:g}.")
    return given


def _check_given(forcing: Forcing, given: Expr) -> None:
    """Refuse a period with which the equations do not repeat: its stroboscopic map would be no map."""
    model, found = forcing.model, forcing.repetition
    inputs = generic_inputs(forcing.inputs, forcing.varied)
    inputs = inputs[:, evaluate([given], p=inputs)[0] > 0]
    text = short_text(model, given)
    if found.periods:
        values = evaluate([given, *found.periods], p=inputs)
        with np.errstate(all="ignore"):
            turns = np.maximum(values[0] / values[1:], values[1:] / values[0])
        # A whole fraction may be right too, if the formula hides a symmetry. The samples below decide that.
        if (abs(turns - np.round(turns)) > _TYPED * turns).any():
            raise InputError(
                f"{model.name} does not repeat after the period {text}: its equations show {forcing.listed_periods()}. "
                "Give the period exactly, as a formula, or leave it out."
            )
    random = np.random.default_rng(0)
    p = inputs[:, random.integers(inputs.shape[1], size=_CHECKS)]
    length, start = evaluate([given], p=p)[0], evaluate(forcing.system.start, p=p)
    x = np.where(start == 0, 1, start) * random.uniform(0.5, 1.5, start.shape)
    t = length * random.random(_CHECKS) * _LONGEST_CHECK ** random.random(_CHECKS)
    before, after = (evaluate(forcing.formulas, x=x, p=p, t=[time]) for time in (t, t + length))
    sizes = evaluate(magnitudes(forcing.formulas), x=x, p=p, t=[t])
    with np.errstate(all="ignore"):
        differs = (abs(after - before) > _MISMATCH * sizes).any(axis=0)
    if differs.any():
        first = np.flatnonzero(differs)[np.argmin(t[differs])]
        raise InputError(
            f"{model.name} does not repeat after the period {text}: its equations differ between t = {t[first]:.6g} "
            f"and t = {t[first] + length[first]:.6g}."
        )
