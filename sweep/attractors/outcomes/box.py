"""Choosing the box of starts, where the user gave no range for a state: it should hold every attractor, with room."""

from dataclasses import replace

import numpy as np

from sweep.attractors.outcomes import starts as starting
from sweep.attractors.outcomes.equilibria import find_roots
from sweep.attractors.outcomes.footprints import ENDLESS, Footprints
from sweep.attractors.outcomes.search import loose_integrator
from sweep.attractors.outcomes.space import Space
from sweep.errors import InputError
from sweep.model.box import Box
from sweep.model.model import Model
from sweep.model.values import Values
from sweep.solvers.integrator import Integrator
from sweep.solvers.options import SolverOptions
from sweep.solvers.points import Points
from sweep_kernels import status

SAMPLED_POINTS = 24  # of a scan
TYPICAL = 0.9  # the quantile over those points that the box covers: an equilibrium near a pole should not set it
DISTANCES = tuple(
    4.0 * 6.0**power for power in range(6)
)  # of further trial starts, in sizes of the first guess at the box
BURSTS, BURST_STEPS = 48, 31  # a trial orbit is looked at after each burst
LEAST_SWING = 1e3  # times the range of a state's start, equilibria and attractors, for its transient to count
AGREEMENT = 0.3  # of their extent: how near the ranges of two orbits from afar must be to show an attractor
MARGIN = 0.25  # of the width, on each side that is not the edge of the domain
ROUND_NUMBERS = (1, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10)
GOING = np.zeros(1, np.int64)


@np.errstate(all="ignore")
def choose_box(model: Model, values: Values, options: SolverOptions, domain: str) -> Box:
    """The ranges over states among `values`, and a chosen one for each other state that matters."""
    first = len(model.parameters)
    given = {each.name: (each.low, each.high) for each in values.ranges if each.index >= first}
    if domain == "nonnegative" and (below := [name for name, (low, _) in given.items() if low < 0]):
        raise InputError(f"The range of {below[0]} has negative starts, which the nonnegative domain excludes.")
    if uneven := [each.name for each in values.ranges if each.name in given and each.distribution]:
        raise InputError(
            f"Starts are spread evenly over a box. Give {uneven[0]} a plain range, such as {uneven[0]}=0:1."
        )
    points = _sample(values, first)
    space = Space(model.holding(values.inputs, points.varied), points, domain, {}, options.period)
    names = [name for name, telling in zip(model.states, space.telling, strict=True) if telling or name in given]
    if not set(names) <= set(given):
        given = {**_survey(space, loose_integrator(space.model, options, domain)), **given}
    box = {name: given[name] for name in names}
    _require_some_start(replace(space, box=box))
    return box


def _sample(values: Values, first_state: int) -> Points:
    """Points spread over the axes and the ranges of parameters, their ends included."""
    spans = {axis.index: np.sort(axis.values) for axis in values.axes}
    spans |= {r.index: np.linspace(r.low, r.high, SAMPLED_POINTS) for r in values.ranges if r.index < first_state}
    if not spans:
        return Points.single(values.inputs)
    random = np.random.default_rng(starting.SEED)
    columns = [
        random.permutation(span[np.linspace(0, len(span) - 1, SAMPLED_POINTS).round().astype(int)])
        for span in spans.values()
    ]
    return Points(values.inputs, tuple(spans), np.array(columns))


def _survey(space: Space, integrator: Integrator) -> Box:
    """Around the model's own start, the equilibria, and where the orbits from that start and from afar settle."""
    low, high = space.own_start.copy(), space.own_start.copy()
    owner, roots = find_roots(space, GOING)
    np.fmin.at(low, owner, roots)
    np.fmax.at(high, owner, roots)
    early, late = _trial(space, integrator, space.own_start)
    low, high = np.fmin(low, late.min(axis=0)), np.fmax(high, late.max(axis=0))
    # A state that starts and ends at about one value shows its scale on the way.
    swung = np.ptp(early, axis=0) > LEAST_SWING * (high - low)
    low, high = (
        np.where(swung, np.fmin(low, early.min(axis=0)), low),
        np.where(swung, np.fmax(high, early.max(axis=0)), high),
    )

    space = replace(space, box=_box_around(space, low, high))
    inside = starting.design_states(space, np.arange(space.points.count), 0, 1)[:, 0]
    nearer = late
    for factor in DISTANCES:
        _, late = _trial(space, integrator, starting.rescaled(space, inside, factor))
        # Neutral orbits differ from one another, and a slow transient differs from itself.
        arrived = (_agree(space, nearer, late) & _agree(space, *np.split(late, 2)))[:, None]
        low = np.where(arrived, np.fmin(low, late.min(axis=0)), low)
        high = np.where(arrived, np.fmax(high, late.max(axis=0)), high)
        nearer = late
    return _box_around(space, low, high)


def _trial(space: Space, integrator: Integrator, starts: np.ndarray) -> list[np.ndarray]:
    """The two halves of an orbit from each point, as (burst, point, state). NaN for one that fails or runs away."""
    going = np.arange(len(starts))
    orbits = integrator.start(space.starting_from(going, starts), GOING)
    watch = Footprints(space, integrator).observation(len(starts))  # so that the search's own kernel serves
    seen, lost = np.empty((BURSTS, *starts.shape)), np.zeros(len(starts), bool)
    for burst in range(BURSTS):
        ending = integrator.advance(orbits, going, [watch], ENDLESS, (burst + 1) * BURST_STEPS)
        lost[going] = ~np.isin(ending, (status.STEP_LIMIT, status.OK))
        seen[burst], going = integrator.states(orbits, np.arange(len(starts))), going[ending == status.STEP_LIMIT]
    return np.split(np.where(lost[:, None], np.nan, seen), 2)


def _agree(space: Space, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Whether two stretches of orbit move over one region."""
    plain = space.telling & np.isnan(space.turn)
    apart = np.maximum(abs(first.max(axis=0) - second.max(axis=0)), abs(first.min(axis=0) - second.min(axis=0)))
    widest, gap = (np.where(plain, each / space.scale, 0).max(axis=1) for each in (np.ptp(second, axis=0), apart))
    return gap < AGREEMENT * widest


def _box_around(space: Space, low: np.ndarray, high: np.ndarray) -> Box:
    """Round ends, from what each point has shown. Angles get one turn, and parts of a fixed total all of it."""
    low, high = (
        np.quantile(low, 1 - TYPICAL, axis=0, method="lower"),
        np.quantile(high, TYPICAL, axis=0, method="higher"),
    )
    if space.domain == "nonnegative":
        low = np.zeros_like(low)
    low, high = low * space.telling, high * space.telling
    size = np.maximum(abs(low), abs(high))
    width = np.where(high - low > 1e-6 * size, high - low, size)
    width = np.where(width > 1e-12 * width.max(), width, width.max() or 1.0)  # for a state that was never seen to move
    if space.domain == "nonnegative":
        high = _round_up((1 + MARGIN) * width)
        weights = space.law_weights
        whole = np.einsum("pls,ps->pl", weights, space.own_start)[..., None] / weights
        bounding = (weights >= 0).all(axis=2, keepdims=True) & (weights > 0)
        most = np.where(bounding, whole, np.inf).min(axis=1, initial=np.inf).max(axis=0)
        high = np.where(np.isfinite(most) & (most > 0), most, high)
    else:
        step = 10.0 ** np.floor(np.log10(width)) / 2
        low, high = np.floor((low - MARGIN * width) / step) * step, np.ceil((high + MARGIN * width) / step) * step
        low, high = _tidy(low), _tidy(high)
    turn = space.turn.max(axis=0)
    lowest = 0 if space.domain == "nonnegative" else -turn / 2
    low, high = np.where(np.isnan(turn), low, lowest), np.where(np.isnan(turn), high, lowest + turn)
    return {space.model.states[i]: (float(low[i]), float(high[i])) for i in np.flatnonzero(space.telling)}


def _round_up(values: np.ndarray) -> np.ndarray:
    power = 10.0 ** np.floor(np.log10(values))
    return _tidy(power * np.take(ROUND_NUMBERS, np.searchsorted(ROUND_NUMBERS, values / power), mode="clip"))


def _tidy(values: np.ndarray) -> np.ndarray:
    """0.3 for 0.30000000000000004."""
    return np.array([float(f"{value:.12g}") for value in values]) + 0.0


def _require_some_start(space: Space) -> None:
    if space.law_weights.size and np.isnan(starting.design_states(space, np.arange(space.points.count), 0, 16)).all():
        tied = np.array(space.model.states)[space.law_weights.any(axis=(0, 1))]
        raise InputError(
            f"A total of {', '.join(tied)} is conserved, and every start keeps that of the initial values. "
            "No start in these ranges has it: widen them, or change the initial values."
        )
