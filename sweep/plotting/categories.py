"""Maps of named classes, and colours that give a class the same meaning in every picture."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sweep.plotting.style import BLUE, GREEN, GREY, ORANGE, PURPLE, SKY, VERMILION, YELLOW

OTHER = "other"

_USUAL = {
    BLUE: ("coexistence, stable", "persists, stable", "stable", "equilibrium", "ok"),
    ORANGE: ("coexistence, oscillating", "oscillating", "periodic"),
    VERMILION: ("coexistence, unstable", "persists, unstable", "unstable", "unbounded"),
    SKY: ("coexistence, neutral", "persists, neutral", "neutral", "quasiperiodic"),
    PURPLE: ("chaotic", "no equilibrium"),
    "#595959": ("all extinct", "extinct"),
    GREY: ("undecided",),
    "#b8b0a0": (OTHER,),
}
_LAST = ("all extinct", "extinct", "no equilibrium", "unbounded", "undecided")  # in a key
_MEANING = {name: colour for colour, names in _USUAL.items() for name in names}
# The four in hex differ from the rest in lightness as well as hue. Those with a usual meaning are taken last.
_POOL = (GREEN, YELLOW, SKY, PURPLE, "#332288", "#882255", "#c6ecc0", "#664400", BLUE, VERMILION, ORANGE)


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
    colours.update(zip(sorted(unnamed[: len(free)], key=list(sizes).index), free, strict=False))
    colours = dict(sorted(colours.items(), key=lambda item: item[0] in _LAST))
    return colours | ({OTHER: _MEANING[OTHER]} if len(unnamed) > len(free) else {})


def paint(categories: Categories, colours: dict[str, str]) -> np.ndarray:
    """The RGBA bytes of each cell, transparent where it has no class."""
    table = [list(bytes.fromhex(colours.get(name, _MEANING[OTHER])[1:] + "ff")) for name in categories.names]
    return np.array([*table, [0, 0, 0, 0]], np.uint8)[categories.codes]
