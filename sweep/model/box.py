"""A box of states: a range for each of some of them."""

import re
from collections.abc import Mapping, Sequence

Box = Mapping[str, tuple[float, float]]  # the low and high end for each state that it holds


def box_as_text(box: Box) -> tuple[str, ...]:
    """As users write ranges, and as settings hold them."""
    return tuple(f"{name}={low!r}:{high!r}" for name, (low, high) in box.items())


def read_box(texts: Sequence[str]) -> dict[str, tuple[float, float]]:
    parts = (re.split("[=:]", text) for text in texts)
    return {name: (float(low), float(high)) for name, low, high in parts}


def box_in_words(box: Box) -> str:
    return " ".join(f"{name}={low:.7g}:{high:.7g}" for name, (low, high) in box.items())
