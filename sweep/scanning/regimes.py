"""The named regime of each point of a scan."""

from collections import Counter
from collections.abc import Callable, Iterable

import numpy as np

from sweep.measures.registry import declared
from sweep.plotting.categories import Categories, distinct
from sweep.scanning.communities import can_vanish, regime_name
from sweep.scanning.outcome_sets import name_outcomes
from sweep.store.reader import ScanFile, pieces
from sweep_kernels.status import OK

Read = Callable[..., np.ndarray]  # (dataset, *components) to the values at the points in question

_WORDS = {"oscillatory": "oscillating", "none": "no equilibrium"}
_NOT_GROWING = ("stable", "neutral")
_OR_CYCLING = ", or possibly oscillating"


def name_regimes(scan: ScanFile, read: Read, *, by_community: bool = True) -> Categories:
    """The `regime` or `attractor` dataset, split by which states are absent if the states are populations."""
    if "outcome" in scan.coordinates:
        return name_outcomes(scan, read).sets()
    roles, model = declared(scan.settings.measure).roles, scan.model
    stored = {output.name for output in scan.outputs}
    words = [_WORDS.get(flag, flag.replace("_", " ")) for flag in scan.output(roles.regime or "").flags]
    codes = read(roles.regime).astype(np.int64)
    behaviours = [(word, "") for word in words]
    # A stable equilibrium is not the whole answer while a cycle may surround another one.
    if roles.cycle_centres in stored:
        codes += len(words) * (read(roles.cycle_centres) > 0)
        behaviours += [(word, _OR_CYCLING if word in _NOT_GROWING else "") for word in words]
    known = read("status") == OK
    populations = by_community and roles.presence in stored and scan.settings.domain == "nonnegative"
    if not (populations and can_vanish(model, {model.index(name): value for name, value in scan.fixed.items()})):
        return Categories.of(np.where(known, codes, -1), [word + proviso for word, proviso in behaviours])

    absent = np.zeros(codes.shape, np.uint64)  # bit i is set where state i is absent
    for state in range(len(model.states)):
        absent |= (read(roles.presence, state) == 0).astype(np.uint64) << np.uint64(state)
    patterns, pattern = distinct(absent)
    keys, key = distinct(pattern * len(behaviours) + np.where(known, codes, 0))
    names = []
    for each in keys:
        word, proviso = behaviours[each % len(behaviours)]
        lost = int(patterns[each // len(behaviours)])
        names.append(regime_name(model, lost, word, scan.settings.infected) + proviso)
    return Categories.of(np.where(known, key, -1), names)


def regime_advice(names: Iterable[str]) -> list[str]:
    """What a summary that lists these regimes must add."""
    if not any(name.endswith(_OR_CYCLING) for name in names):
        return []
    return [
        '"Possibly oscillating": a cycle may surround another, unstable equilibrium. Check with --measure outcomes.'
    ]


def count_regimes(scan: ScanFile, *, by_community: bool = True) -> dict[str, int]:
    """How many points of the whole scan are in each named regime, the largest first."""
    counts: Counter[str] = Counter()
    for piece in pieces(scan.shape, (1 << 20) // len(scan.coordinates.get("outcome", [1]))):
        index = (*piece, *[slice(None)] * (len(scan.shape) - len(piece)))

        def read(name: str, *parts: int, at: tuple[int | slice, ...] = index) -> np.ndarray:
            return scan.read(name, (*at, *parts))

        counts.update(name_regimes(scan, read, by_community=by_community).counts())
    return dict(counts.most_common())
