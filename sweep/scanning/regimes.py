"""Naming what happens at each point in the model's own words: "coexistence, oscillating", "no tigers"."""

from collections import Counter
from collections.abc import Callable

import numpy as np

from sweep.measures.registry import declared
from sweep.model.model import Model
from sweep.plotting.categories import Categories, distinct
from sweep.store.reader import ScanFile, pieces
from sweep_kernels.status import OK
from sweep_kernels.symbolic.expression import ZERO, substitute

Read = Callable[..., np.ndarray]  # (dataset, *components) to the values at the points in question

_WORDS = {"oscillatory": "oscillating", "none": "no equilibrium"}
_WITHOUT_STATES = ("no equilibrium", "unbounded", "undecided")
_MOST_LISTED = 3
_CALM = ("stable", "equilibrium")


def name_regimes(scan: ScanFile, read: Read) -> Categories:
    """The `regime` or `attractor` dataset, split by which states are absent if the states are populations."""
    roles = declared(scan.settings.measure).roles
    coded, states = roles.regime or "", roles.presence or ""
    words = [_WORDS.get(flag, flag.replace("_", " ")) for flag in scan.output(coded).flags]
    codes = read(coded).astype(np.int64)
    known = read("status") == OK
    model = scan.model
    stored = any(output.name == states for output in scan.outputs)
    if not (stored and scan.settings.domain == "nonnegative" and _can_vanish(model)):
        return Categories.of(np.where(known, codes, -1), words)

    absent = np.zeros(codes.shape, np.uint64)  # bit i is set where state i is absent
    for state in range(len(model.states)):
        absent |= (read(states, state) == 0).astype(np.uint64) << np.uint64(state)
    patterns, pattern = distinct(absent)
    keys, key = distinct(pattern * len(words) + np.where(known, codes, 0))
    names = [regime_name(model, int(patterns[each // len(words)]), words[each % len(words)]) for each in keys]
    return Categories.of(np.where(known, key, -1), names)


def count_regimes(scan: ScanFile) -> dict[str, int]:
    """How many points of the whole scan are in each named regime, the largest first."""
    counts: Counter[str] = Counter()
    for piece in pieces(scan.shape, 1 << 20):
        index = (*piece, *[slice(None)] * (len(scan.shape) - len(piece)))
        counts.update(name_regimes(scan, lambda name, *parts, at=index: scan.read(name, (*at, *parts))).counts())
    return dict(counts.most_common())


def regime_name(model: Model, absent: int, behaviour: str) -> str:
    """`absent` has bit i set if state i is zero."""
    if behaviour in _WITHOUT_STATES:
        return behaviour
    lost = [state for place, state in enumerate(model.states) if absent >> place & 1]
    kept = [state for state in model.states if state not in lost]
    if not lost:
        if behaviour in ("equilibrium", "periodic", "quasiperiodic", "chaotic"):
            return behaviour
        return f"{'coexistence' if len(kept) > 1 else 'persists'}, {behaviour}"
    if not kept:
        community = "all extinct" if len(lost) > 1 else "extinct"
    elif min(len(kept), len(lost)) > _MOST_LISTED:
        community = f"{len(kept)} of {len(model.states)} present"
    elif len(kept) < len(lost):
        community = "only " + _listing(model, kept, "and")
    else:
        community = "no " + _listing(model, lost, "or")
    return community if behaviour in _CALM else f"{community}, {behaviour}"


def _listing(model: Model, states: list[str], last: str) -> str:
    """By label, unless the labels are too long for a key or do not tell the states apart."""
    words, everyone = [model.label(state) for state in states], [model.label(state) for state in model.states]
    if sum(map(len, words)) > 48 or any(everyone.count(word) > 1 for word in words):
        words = states
    return words[0] if len(words) == 1 else f"{', '.join(words[:-1])} {last} {words[-1]}"


def _can_vanish(model: Model) -> bool:
    """Whether some group of states stays at zero once it is there. If none does, "coexistence" would say nothing."""
    system = model.system
    group = set(system.x)
    while group:
        rates = substitute(system.rhs, dict.fromkeys(group, ZERO))
        fed = {x for x, rate in zip(system.x, rates, strict=True) if x in group and rate is not ZERO}
        if not fed:
            return True
        group -= fed
    return False
