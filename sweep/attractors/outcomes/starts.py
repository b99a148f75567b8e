"""Where the search starts: a seeded design over the box, the model's own start, and scouts that count in no share."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from sweep.attractors.outcomes.space import Space
from sweep.model.counters import steady_laws

OWN, DESIGN, SCOUT = range(3)  # the roles of starts, in the order in which they are given to the classifier
SEED = 15
GIBBS_SWEEPS = 12  # enough to forget the first state on the simplices of compartment models
# Every other start is moved this share of the way to a start of the design. That takes it off any face or plane of
# symmetry, in which it could end on a saddle.
NUDGE = 1e-7
SCOUT_DISTANCES = (1e-3, 4.0)  # in sizes of the box: beside its origin, and well outside


@dataclass(frozen=True)
class Starts:
    owner: np.ndarray  # the point of the tile that each belongs to
    states: np.ndarray  # (start, state)
    role: np.ndarray

    @classmethod
    def of(cls, owner: np.ndarray, states: np.ndarray, role: int) -> "Starts":
        return cls(owner, states, np.full(len(owner), role))

    @classmethod
    def joined(cls, *parts: "Starts") -> "Starts":
        """Point by point, and for each point by role."""
        owner, states, role = (np.concatenate([vars(part)[name] for part in parts]) for name in vars(parts[0]))
        order = np.lexsort((role, owner))
        return cls(owner[order], states[order], role[order])


@lru_cache(maxsize=8)
def _unit_design(states: int, count: int) -> np.ndarray:
    """Scrambled Sobol' points. All points of a map share them, so its shares vary smoothly."""
    from scipy.stats import qmc

    return qmc.Sobol(states, seed=SEED).random_base2((count - 1).bit_length())[:count]


def design_states(space: Space, owners: np.ndarray, first: int, last: int) -> np.ndarray:
    """The design's starts `first` to `last`, as (owner, start, state). NaN where the conserved totals allow none."""
    low, high = (ends[owners, None] for ends in space.limits)
    unit = _unit_design(low.shape[2], last)[first:]
    if not space.law_weights.size:
        return low + (high - low) * unit
    return _with_own_totals(space, owners, unit, np.random.default_rng((SEED, first)))


def _with_own_totals(space: Space, owners: np.ndarray, unit: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Uniform over the part of the box that has the conserved totals of the model's own start, by Gibbs sampling.

    Each free state in turn is drawn from the interval that the others leave it, and the states that the laws
    determine make up the difference. The last sweep draws by the design, which spreads the starts more evenly.
    """
    low, high = (ends[owners, None] for ends in space.limits)
    x = np.repeat(space.own_start[owners, None], len(unit), axis=1)
    determined = [law.eliminated for law in steady_laws(space.model)]
    free = [state for state in range(x.shape[2]) if state not in determined]
    for draws in (*random.random((GIBBS_SWEEPS, *unit.shape)), unit):
        for state in free:
            change = -space.law_weights[owners, None, :, state]  # of the determined states, for a unit of this one
            ends = [(limit[..., determined] - x[..., determined]) / change for limit in (low, high)]
            own_least, own_most = low[..., state] - x[..., state], high[..., state] - x[..., state]
            least = np.where(change == 0, -np.inf, np.minimum(*ends)).max(axis=2).clip(own_least, own_most)
            most = np.where(change == 0, np.inf, np.maximum(*ends)).min(axis=2).clip(own_least, own_most)
            move = least + (most - least) * draws[:, state]
            x[..., state] += move
            x[..., determined] += change * move[..., None]
    rounding = 1e-12 * (abs(low) + abs(high))
    inside = ((x >= low - rounding) & (x <= high + rounding)).all(axis=2, keepdims=True)
    return np.where(inside, x.clip(low, high), np.nan)


def design(space: Space, owners: np.ndarray, first: int, last: int) -> Starts:
    states = design_states(space, owners, first, last)
    rows, columns = np.nonzero(~np.isnan(states).any(axis=2))
    return Starts.of(owners[rows], states[rows, columns], DESIGN)


def nudged(states: np.ndarray, towards: np.ndarray) -> np.ndarray:
    return states + NUDGE * np.nan_to_num(towards - states)


def rescaled(space: Space, states: np.ndarray, factor: float) -> np.ndarray:
    """A state for each point, moved away from zero (or, if states have signs, from the middle of the box)."""
    low, high = space.limits
    centre = 0 if space.domain == "nonnegative" else (low + high) / 2
    movable = (high > low) & ~space.law_weights.any(axis=1) & np.isnan(space.turn)
    return np.where(movable, centre + factor * (states - centre), states)
