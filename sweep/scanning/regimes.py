"""The named regime of each point of a scan."""

from collections import Counter
from collections.abc import Callable

import numpy as np

from sweep.measures.registry import declared
from sweep.plotting.categories import Categories, distinct
from sweep.scanning.communities import can_vanish, regime_name
from sweep.store.reader import ScanFile, pieces
from sweep_kernels.status import OK

Read = Callable[..., np.ndarray]  # (dataset, *components) to the values at the points in question

_WORDS = {"oscillatory": "oscillating", "none": "no equilibrium"}


def name_regimes(scan: ScanFile, read: Read) -> Categories:
    """The `regime` or `attractor` dataset, split by which states are absent if the states are populations."""
    roles = declared(scan.settings.measure).roles
    coded, states = roles.regime or "", roles.presence or ""
    words = [_WORDS.get(flag, flag.replace("_", " ")) for flag in scan.output(coded).flags]
    codes = read(coded).astype(np.int64)
    known = read("status") == OK
    model = scan.model
    stored = any(output.name == states for output in scan.outputs)
    if not (stored and scan.settings.domain == "nonnegative" and can_vanish(model)):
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
