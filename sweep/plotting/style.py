"""The look that all pictures share, and saving them. Nothing here needs pyplot or a display."""

from __future__ import annotations

import textwrap
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sweep.errors import warn
from sweep.files import replacing

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from sweep.model.model import Model

PICTURE_SUFFIXES = (".png", ".pdf", ".svg")

# Okabe and Ito's colours, which stay distinct with the common kinds of colour blindness.
BLUE, ORANGE, GREEN, VERMILION, PURPLE, SKY, YELLOW = COLOURS = (
    "#0072b2",
    "#e69f00",
    "#009e73",
    "#d55e00",
    "#cc79a7",
    "#56b4e9",
    "#f0e442",
)
INK, GREY = "#1a1a1a", "#8c8c8c"
SEQUENTIAL, DIVERGING = "viridis", "RdBu_r"

_STYLE: dict[Any, Any] = {
    "font.size": 9,
    "axes.titlesize": 9.5,
    "figure.titlesize": 10.5,
    "legend.fontsize": 8,
    "xtick.labelsize": 8,
    "ytick.labelsize": 8,
    "axes.linewidth": 0.7,
    "axes.formatter.limits": (-4, 5),
    "axes.formatter.useoffset": False,
    "figure.constrained_layout.w_pad": 0.08,
    "figure.constrained_layout.h_pad": 0.06,
    "lines.linewidth": 1.4,
    "legend.frameon": False,
    "savefig.dpi": 200,
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
    "svg.hashsalt": "sweep",  # with no date, the same picture is the same bytes
}
_NO_DATE: dict[str, Any] = {".png": None, ".pdf": {"CreationDate": None}, ".svg": {"Date": None}}


@contextmanager
def picture(path: Path, width: float = 6.4, height: float = 4.2) -> Iterator[Figure]:
    """A figure of this size in inches, with constrained layout, saved to `path` if the block succeeds."""
    from matplotlib import style
    from matplotlib.figure import Figure

    with style.context(["default", _STYLE]):
        figure = Figure(figsize=(width, height), layout="constrained")
        yield figure
        with replacing(path) as draft, warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            figure.savefig(draft, metadata=_NO_DATE[path.suffix.lower()], bbox_inches="tight", pad_inches=0.08)
    for message in dict.fromkeys(_reworded(str(each.message)) for each in caught):
        warn(f"Drawing '{path}': {message}")


def _reworded(message: str) -> str:
    return "the font lacks some characters of the labels, which show as boxes." if "Glyph" in message else message


def plain(text: str, width: int | None = None, lines: int = 3) -> str:
    """A user's text as matplotlib must be given it to print it as typed, in at most `lines` lines of `width`."""
    text = "".join(letter if letter.isprintable() or letter in "\n\xa0" else " " for letter in text)
    if width is not None:
        text = "\n".join(textwrap.wrap(text, width, max_lines=lines, placeholder=" …"))
    return text.replace("$", r"\$")


def describe(model: Model, name: str) -> str:
    """A parameter or state in words and by name, such as "poaching rate, P". Pass it through `plain` to draw it."""
    label = model.label(name)
    return name if label in ("", name) else f"{label}, {name}"


def line_style(index: int) -> dict[str, Any]:
    """A colour and dash pattern for one of many curves. Yellow is left out, being faint on white."""
    dashes = ("-", "--", ":", "-.")
    return {"color": COLOURS[index % 6], "linestyle": dashes[index // 6 % len(dashes)]}
