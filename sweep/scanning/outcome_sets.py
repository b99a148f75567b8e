"""Naming the outcomes of a scan: the set at each point, and the share of each outcome across the points."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from sweep.attractors.found import KINDS
from sweep.model.counters import counters
from sweep.model.model import Model
from sweep.plotting.categories import Categories
from sweep.scanning.communities import can_vanish, regime_name
from sweep.store.reader import ScanFile
from sweep_kernels.status import OK

Read = Callable[..., np.ndarray]  # (dataset, *components) to the values at the points in question

_BEHAVIOURS = {"equilibrium": "stable", "periodic": "cycling"}
_NAMELESS = ("unbounded", "undecided")
_RANKS = {2: ("lower", "higher"), 3: ("lowest", "middle", "highest")}


def outcome_name(
    model: Model, domain: str, kind: str, present: Sequence[bool], continuum: bool = False, infected: Sequence[str] = ()
) -> str:
    """Such as "coexistence, cycling" or "all extinct"; "equilibrium" or "cycling" where nothing can die out."""
    if domain == "nonnegative" and can_vanish(model):
        absent = sum(1 << state for state, there in enumerate(present) if not there)
        name = regime_name(model, absent, _BEHAVIOURS.get(kind, kind), infected)
    else:
        name = "cycling" if kind == "periodic" else kind
    return f"{name} (a continuum)" if continuum else name


def set_name(names: Iterable[str]) -> str:
    """Such as "coexistence, cycling, or all extinct". It does not depend on the order of the names."""
    counts = Counter(sorted(names, key=lambda name: (name in _NAMELESS, "extinct" in name, name)))
    return ", or ".join(name if count == 1 else f"{name} (×{count})" for name, count in counts.items())


@dataclass(frozen=True)
class NamedOutcomes:
    codes: np.ndarray  # (..., outcome): a place in `names`, or -1 where there is no outcome
    names: tuple[str, ...]
    shares: np.ndarray

    def sets(self) -> Categories:
        rows, place = np.unique(np.sort(self.codes).reshape(-1, self.codes.shape[-1]), axis=0, return_inverse=True)
        names = [set_name(self.names[code] for code in row if code >= 0) for row in rows]
        return Categories.of(np.where(self.codes[..., 0] >= 0, place.reshape(self.codes.shape[:-1]), -1), names)

    def share_of(self, name: str) -> np.ndarray:
        """At each point: 0 where there is no such outcome, and NaN where the point has no result."""
        share = np.where(self.codes == self.names.index(name), self.shares, 0).sum(axis=-1)
        return np.where(self.codes[..., 0] >= 0, share, np.nan)


def name_outcomes(scan: ScanFile, read: Read) -> NamedOutcomes:
    """A scan that does not store `present` has its outcomes named by their kinds alone."""
    stored, model = {output.name for output in scan.outputs}, scan.model
    kinds = read("attractor")
    shares = read("share") if "share" in stored else np.where(kinds > 0, np.nan, 0)
    used = (shares != 0) & (read("status") == OK)[..., None]
    columns = [kinds[used], read("continuum")[used] if "continuum" in stored else np.zeros(used.sum(), np.uint8)]
    traits = np.column_stack([*columns, *(read("present")[used].T if "present" in stored else ())])
    # Rows of bytes sort far faster as one string each.
    _, firsts, place = np.unique(traits.view(f"V{traits.shape[1]}").ravel(), return_index=True, return_inverse=True)
    domain = scan.settings.domain if "present" in stored else "real"
    names = [
        outcome_name(model, domain, KINDS[kind], present, continuum, scan.settings.infected)
        for kind, continuum, *present in traits[firsts].tolist()
    ]
    distinct, codes = tuple(dict.fromkeys(names)), np.full(kinds.shape, -1)
    codes[used] = np.array([distinct.index(name) for name in names], int)[place]
    return NamedOutcomes(codes, distinct, shares)


def told_apart(model: Model, outcomes: NamedOutcomes, means: np.ndarray) -> NamedOutcomes:
    """Outcomes with one name at one point are ranked by the state that differs most: "equilibrium, lower x"."""
    codes, names = outcomes.codes.copy(), list(outcomes.names)
    for code, name in enumerate(outcomes.names):
        members = outcomes.codes == code
        several = members.sum(axis=-1) > 1
        if not several.any():
            continue
        members, values = members[several], np.nan_to_num(means[several])
        highest, lowest = (sign * np.where(members[..., None], sign * values, -np.inf).max(axis=1) for sign in (1, -1))
        contrast = np.median((highest - lowest) / (abs(highest) + abs(lowest) + 1e-300), axis=0)
        contrast[list(counters(model))] = -1
        state = int(contrast.round(2).argmax())  # the first, of states that differ about equally
        ranks = np.where(members, values[..., state], np.inf).argsort(axis=1, kind="stable").argsort(axis=1)
        counts = np.broadcast_to(members.sum(axis=1, keepdims=True), members.shape)
        ranked = codes[several]
        for count, rank in np.unique(np.column_stack([counts[members], ranks[members]]), axis=0).tolist():
            word = _RANKS[count][rank] if count in _RANKS else f"{rank + 1} of {count} by"
            ranked[members & (counts == count) & (ranks == rank)] = len(names)
            names.append(f"{name}, {word} {model.states[state]}")
        codes[several] = ranked
    kept = Categories.of(codes, names)
    return NamedOutcomes(kept.codes, kept.names, outcomes.shares)


def distinct_outcomes(scan: ScanFile, read: Read) -> NamedOutcomes:
    """Named so that no two at one point share a name, if the means that rank them are stored."""
    named = name_outcomes(scan, read)
    return told_apart(scan.model, named, read("mean")) if any(each.name == "mean" for each in scan.outputs) else named
