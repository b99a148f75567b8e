"""The states that can be absent: a set that stays at zero once it is there, such as the exposed and infectious."""

from collections.abc import Mapping

import numpy as np

from sweep.model.counters import counters
from sweep.model.model import Model
from sweep_kernels.symbolic.expression import evaluate

_SAMPLES = 8


def vanishing_states(model: Model, fixed: Mapping[int, float] | None = None) -> tuple[int, ...]:
    """The largest such set, for any values of the inputs that are not `fixed`. Counters are in none.

    Start from all states, and strike out each that the others would feed, until none is.
    """
    system = model.system
    # Positive numbers with no pattern to them. A rate that is zero at all of these is taken to be always so.
    samples = 2 ** np.sin(np.arange(1.0, (system.n + system.inputs + 1) * _SAMPLES + 1) ** 2).reshape(-1, _SAMPLES)
    t, x, p = samples[:1], samples[1 : system.n + 1], samples[system.n + 1 :]
    p = p * np.where(model.defaults, model.defaults, 1)[:, None]
    for index, value in (fixed or {}).items():
        p[index] = value
    group = np.ones(system.n, bool)
    group[list(counters(model))] = False
    while True:
        # A ratio such as S I / N has no value where all are zero. That feeds nothing.
        fed = (abs(evaluate(system.rhs, x=np.where(group[:, None], 0, x), p=p, t=t)) > 0).any(axis=1) & group
        if not fed.any():
            return tuple(np.flatnonzero(group).tolist())
        group &= ~fed
