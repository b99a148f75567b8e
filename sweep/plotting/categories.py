"""Maps of named classes, and colours that give a class the same meaning in every picture."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from sweep.plotting.style import BLUE, GREEN, GREY, ORANGE, PURPLE, SKY, VERMILION, YELLOW, lightness

OTHER = "other"

# Classes that often meet in one picture are far apart in lightness, so that they stay apart in grey.
_USUAL = {
    BLUE: (
        "coexistence, stable",
        "persists, stable",
        "stable",
        "equilibrium",
        "ok",
        "endemic, stable",
        "endemic, equilibrium",
    ),
    ORANGE: (
        "coexistence, oscillating",
        "oscillating",
        "periodic",
        "coexistence, cycling",
        "cycling",
        "period 1",
        "endemic, oscillating",
        "endemic, periodic",
        "endemic, cycling",
    ),
    YELLOW: ("period 2",),
    "#332288": ("period 3",),
    GREEN: ("period 4",),
    PURPLE: ("period 5",),
    "#c6ecc0": ("period 6", "disease-free"),
    "#664400": ("period 8",),
    SKY: ("period 7, or above 8",),
    VERMILION: ("coexistence, unstable", "persists, unstable", "unstable", "unbounded"),
    "#a6d8f5": ("coexistence, neutral", "persists, neutral", "neutral", "quasiperiodic"),
    "#882255": ("chaotic", "no equilibrium"),
    "#333333": ("all extinct", "extinct"),
    GREY: ("undecided",),
    "#b8b0a0": (OTHER,),
}
_LAST = ("all extinct", "extinct", "no equilibrium", "unbounded", "undecided")  # in a key
_MEANING = {name: colour for colour, names in _USUAL.items() for name in names}
# Those with a usual meaning are taken last.
_POOL = ("#c6ecc0", GREEN, "#664400", "#332288", SKY, YELLOW, PURPLE, "#882255", BLUE, VERMILION, ORANGE)
_APART_IN_GREY = 10  # of lightness, out of 100
_HATCHES = ("\\\\\\", "---", "|||", "xxx", "+++", "oo")


@dataclass(frozen=True)
class Categories:
    codes: np.ndarray  # each cell's place in `names`, or -1 where it has none
    names: tuple[str, ...]

    @classmethod
    def of(cls, codes: np.ndarray, names: Sequence[str]) -> "Categories":
        """Keeps only the names in use, and merges codes that have the same name."""
        used = np.flatnonzero(np.bincount(codes[codes >= 0])).tolist()
        kept = tuple(dict.fromkeys(names[code] for code in used))
        places = np.full(len(names) + 1, -1, np.int32)
        places[used] = [kept.index(names[code]) for code in used]
        return cls(places[codes], kept)

    def counts(self) -> dict[str, int]:
        totals = np.bincount(self.codes[self.codes >= 0], minlength=len(self.names))
        return dict(zip(self.names, totals.tolist(), strict=True))


def distinct(keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct values of nonnegative integers, and each one's place among them. Small ones need no sort."""
    if keys.max() >= 1 << 20:
        return np.unique(keys, return_inverse=True)
    keys = keys.astype(np.intp)
    present = np.bincount(keys.ravel()) > 0
    return np.flatnonzero(present), (np.cumsum(present) - 1)[keys]


def palette(*maps: Categories) -> dict[str, str]:
    """A colour for each class of these maps. If colours run out, the smallest classes share that of OTHER."""
    sizes: Counter[str] = Counter()
    for each in maps:
        sizes.update(each.counts())
    colours = {name: _MEANING[name] for name in _MEANING if name in sizes}
    free = [colour for colour in _POOL if colour not in colours.values()]
    unnamed = [name for name, _ in sizes.most_common() if name not in colours]
    overflowing = len(unnamed) > len(free)
    for name in sorted(unnamed[: len(free)], key=list(sizes).index):
        clear = (each for each in free if not any(_alike_in_grey(each, used) for used in colours.values()))
        colours[name] = next(clear, free[0])
        free.remove(colours[name])
    colours = dict(sorted(colours.items(), key=lambda item: item[0] in _LAST))
    return colours | ({OTHER: _MEANING[OTHER]} if overflowing else {})


def _alike_in_grey(first: str, second: str) -> bool:
    return abs(lightness(first) - lightness(second)) < _APART_IN_GREY


def hatches(colours: Mapping[str, str]) -> dict[str, str]:
    """A pattern for each class that would look like an earlier one in grey."""
    patterns: dict[str, str] = {}
    names = list(colours)
    for place, name in enumerate(names):
        taken = {patterns.get(other) for other in names[:place] if _alike_in_grey(colours[name], colours[other])}
        if None in taken:
            patterns[name] = next((each for each in _HATCHES if each not in taken), _HATCHES[-1])
    return patterns


def paint(categories: Categories, colours: dict[str, str]) -> np.ndarray:
    """The RGBA bytes of each cell, transparent where it has no class."""
    table = [list(bytes.fromhex(colours.get(name, _MEANING[OTHER])[1:] + "ff")) for name in categories.names]
    return np.array([*table, [0, 0, 0, 0]], np.uint8)[categories.codes]
