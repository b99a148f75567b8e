"""Telling apart the attractors of a scan, so that axes over initial values give their basins."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from sweep.errors import InputError, warn
from sweep.result import Result, choose_table, counted, listed
from sweep.store.reader import ScanFile
from sweep.tables import Columns, columns_of
from sweep_kernels.status import OK

MOST_ATTRACTORS = 64
_PIECE_VALUES = 1_000_000
_NEEDED = ("attractor", "minimum", "maximum", "mean")
_IRREGULAR = ("quasiperiodic", "chaotic")  # a finite run gives their extremes and means only roughly
# Two runs are on one attractor if they differ by less than these shares.
_SAME_LEVEL = 1e-3  # of a state's size
_SAME_CYCLE = 2e-3  # of its range, and of the period
_SAME_IRREGULAR = (0.25, 0.25, 0.15)  # of its range, in the minimum, the maximum and the mean
_ALL_BUT_ZERO = 1e-6  # of its largest start

Index = tuple[int | slice, ...]


@dataclass(frozen=True)
class Attractor:
    """One attractor, as it is at the first point that reaches it."""

    kind: str
    points: int
    minimum: dict[str, float]
    maximum: dict[str, float]
    mean: dict[str, float]
    period: float


@dataclass(frozen=True)
class Basins(Result):
    labels: np.ndarray  # each point's place in `attractors`; -1 where it failed, is undecided or is not computed
    attractors: tuple[Attractor, ...]  # the largest basin first
    _scan: ScanFile = field(compare=False)

    _drawing = "sweep.scanning.pictures.listed:draw_basins"
    _drawing_options = ("at", "contour")

    def _summary(self) -> list[str]:
        lines = [f"{each.kind}, {counted(each.points, 'point')}, mean {listed(each.mean)}" for each in self.attractors]
        return [f"Basins of {counted(len(lines), 'attractor')}", *lines]

    def _table(self, quantity: str | None) -> Iterator[Columns]:
        choose_table(quantity, ["attractors"])
        rows = [
            {"label": label, "kind": each.kind, "points": each.points, "period": each.period}
            | {
                f"{part}:{name}": value
                for part in ("minimum", "maximum", "mean")
                for name, value in getattr(each, part).items()
            }
            for label, each in enumerate(self.attractors)
        ]
        yield columns_of(rows, ["label", "kind", "points", "period"])

    def to_json(self) -> dict[str, Any]:
        attractors = [asdict(attractor) for attractor in self.attractors]
        return {"attractors": attractors, "unlabelled": int(np.count_nonzero(self.labels < 0))}


@dataclass(frozen=True)
class _Sighting:
    """An attractor at one setting of the parameters."""

    label: int
    kind: str
    features: np.ndarray  # minimum, maximum and mean of each state, then the period


def has_basins(scan: ScanFile) -> bool:
    stored = {output.name for output in scan.outputs if output.dimensions or output.flags}
    one_start = "outcome" not in scan.coordinates
    return one_start and stored.issuperset(_NEEDED) and any(axis.name in scan.model.states for axis in scan.axes)


def find_basins(scan: ScanFile, index: Index | None = None) -> Basins:
    """Label each point, or each that `index` selects, by the attractor that it reaches.

    Points with the same parameters are compared directly. Along an axis over a parameter, an attractor keeps its
    label while it is the nearest of its kind to the one at the step before.
    """
    if not has_basins(scan):
        raise InputError(
            "Basins need a scan with --measure attractor and an axis over an initial value, such as "
            f"{scan.model.states[0]}=0:5:100, that stores {', '.join(_NEEDED)}."
        )
    index = index or (slice(None),) * len(scan.shape)
    spans = {place: range(scan.shape[place])[part] for place, part in enumerate(index) if isinstance(part, slice)}
    over_parameters = [scan.axes[place].name not in scan.model.states for place in spans]
    shape = [len(span) for span in spans.values()]
    labels = np.full(shape, -1, np.int8)
    settings = [length if parameter else 1 for length, parameter in zip(shape, over_parameters, strict=True)]
    labeller = _Labeller(scan)
    sightings: dict[tuple[int, ...], list[_Sighting]] = {}
    for setting in np.ndindex(*settings):
        before = sightings[_step_back(setting)] if any(setting) else []
        box = [
            range(at, at + 1) if flag else range(n) for at, flag, n in zip(setting, over_parameters, shape, strict=True)
        ]
        sightings[setting] = []
        for piece in _pieces(box, _PIECE_VALUES // len(scan.model.states)):
            chosen = {place: span[part] for (place, span), part in zip(spans.items(), piece, strict=True)}
            where = tuple(_slice(chosen[place]) if place in chosen else part for place, part in enumerate(index))
            labels[piece] = labeller.assign(where, sightings[setting], before).reshape(labels[piece].shape)
    return labeller.result(labels)


def _step_back(setting: tuple[int, ...]) -> tuple[int, ...]:
    """The neighbour that was visited before: one step back along the last axis that allows it."""
    axis = max(place for place, step in enumerate(setting) if step)
    return (*setting[:axis], setting[axis] - 1, *setting[axis + 1 :])


def _slice(span: range) -> slice:
    return slice(span.start, span.stop, span.step)


def _pieces(box: Sequence[range], most: int) -> Iterator[tuple[slice, ...]]:
    if not box:
        yield ()
        return
    rows = max(1, most // math.prod(map(len, box[1:])))
    for start in range(0, len(box[0]), rows):
        for rest in _pieces(box[1:], most):
            yield (_slice(box[0][start : start + rows]), *rest)


class _Labeller:
    def __init__(self, scan: ScanFile) -> None:
        self.scan = scan
        self.first: list[_Sighting] = []
        self.counts = np.zeros(MOST_ATTRACTORS, np.int64)
        self.overflow = 0
        # The starts tell each state's size, against which a value that is all but zero counts as zero.
        sizes = np.abs(np.array(scan.inputs, dtype=float))
        for axis in scan.axes:
            sizes[axis.index] = np.abs(axis.values).max()
        sizes = sizes[len(scan.model.parameters) :]
        self.floor = _ALL_BUT_ZERO * np.where(sizes > 0, sizes, sizes.max() or 1)

    def assign(self, where: Index, sightings: list[_Sighting], before: list[_Sighting]) -> np.ndarray:
        """The labels of these points. `sightings` has the attractors met at their parameters, and gains new ones."""
        scan = self.scan
        flags = scan.output("attractor").flags
        kinds, status = scan.read("attractor", where).ravel(), scan.read("status", where).ravel()
        columns = [scan.read(name, where).reshape(len(kinds), -1) for name in _NEEDED[1:]]
        timed = any(output.name == "period" for output in scan.outputs)
        features = np.column_stack([*columns, scan.read("period", where).ravel() if timed else kinds * np.nan])
        decided = (status == OK) & (kinds != flags.index("undecided"))
        waiting = np.flatnonzero(decided)
        labels = np.full(len(kinds), -1, np.int8)
        place = 0
        while len(waiting) and place < MOST_ATTRACTORS:
            if place == len(sightings):
                sightings.append(_Sighting(-1, flags[kinds[waiting[0]]], features[waiting[0]].copy()))
            seen = sightings[place]
            same = (kinds[waiting] == flags.index(seen.kind)) & self._matches(seen, features[waiting])
            labels[waiting[same]] = place
            waiting, place = waiting[~same], place + 1
        self._link(sightings, before)
        labels = np.array([*(seen.label for seen in sightings), -1], np.int8)[labels]
        self.counts += np.bincount(labels[labels >= 0], minlength=MOST_ATTRACTORS)
        self.overflow += int(np.count_nonzero(decided & (labels < 0)))
        return labels

    def _matches(self, seen: _Sighting, features: np.ndarray) -> np.ndarray:
        if seen.kind == "unbounded":
            return np.ones(len(features), bool)
        low, high, _ = seen.features[:-1].reshape(3, -1)
        close = _SAME_LEVEL * np.maximum(np.abs(low), np.abs(high)) + self.floor
        if seen.kind in _IRREGULAR:
            tolerance = np.r_[np.outer(_SAME_IRREGULAR, high - low).ravel() + np.tile(close, 3), np.inf]
        else:
            tolerance = np.r_[np.tile(close + _SAME_CYCLE * (high - low), 3), _SAME_CYCLE * seen.features[-1]]
        return ~(np.abs(features - seen.features) > tolerance).any(axis=1)  # so a missing period decides nothing

    def _link(self, sightings: list[_Sighting], before: list[_Sighting]) -> None:
        """Give each new sighting the label of the one before it, if each is the other's nearest, or a new label."""

        def nearest(seen: _Sighting, others: list[_Sighting]) -> _Sighting | None:
            gaps = np.nan_to_num([(other.features - seen.features)[:-1] / np.tile(self.floor, 3) for other in others])
            alike = [(np.abs(gap).max(), at) for at, gap in enumerate(gaps) if others[at].kind == seen.kind]
            return others[min(alike)[1]] if alike else None

        for place, seen in enumerate(sightings):
            if seen.label >= 0:
                continue
            earlier = nearest(seen, before)
            if (
                earlier
                and nearest(earlier, sightings) is seen
                and earlier.label not in (each.label for each in sightings)
            ):
                sightings[place] = _Sighting(earlier.label, seen.kind, seen.features)
            elif len(self.first) < MOST_ATTRACTORS:
                sightings[place] = _Sighting(len(self.first), seen.kind, seen.features)
                self.first.append(sightings[place])

    def result(self, labels: np.ndarray) -> Basins:
        if self.overflow:
            warn(
                f"The scan has more than {MOST_ATTRACTORS} distinct attractors, so {self.overflow:,} points have no "
                "basin label. A conserved quantity gives every start its own."
            )
        order = np.argsort(-self.counts[: len(self.first)], kind="stable")
        ranks = np.append(np.argsort(order), -1).astype(np.int8)
        flat = labels.reshape(-1)
        for start in range(0, len(flat), _PIECE_VALUES):
            flat[start : start + _PIECE_VALUES] = ranks[flat[start : start + _PIECE_VALUES]]
        attractors = []
        for seen in (self.first[label] for label in order):
            rows = seen.features[:-1].reshape(3, -1).tolist()
            low, high, mean = (dict(zip(self.scan.model.states, row, strict=True)) for row in rows)
            points, period = int(self.counts[seen.label]), float(seen.features[-1])
            attractors.append(Attractor(seen.kind, points, low, high, mean, period))
        return Basins(labels, tuple(attractors), self.scan)
