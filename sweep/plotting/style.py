"""The look that all pictures share. It gives way to the user's own Matplotlib settings, and changes none of them."""

from __future__ import annotations

from typing import Any

from sweep.plotting.options import PICTURE_SUFFIXES as PICTURE_SUFFIXES
from sweep.plotting.options import PlotOptions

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
DASHED, DOTTED, DASH_DOTTED = (0, (4, 2)), (0, (1, 1.5)), (0, (6, 1.5, 1, 1.5))

COLUMN_INCHES = 4.7  # up to 120 mm, a picture is for one column of a journal
_COLUMN_SETTINGS = {"font.size": 8.4, "lines.linewidth": 1.15}  # which makes the smallest text 7 points
_SETTINGS: dict[str, Any] = {
    "font.size": 9.4,
    "axes.titlesize": "medium",
    "figure.titlesize": "medium",
    "figure.labelsize": "medium",
    "legend.fontsize": "small",
    "xtick.labelsize": "small",
    "ytick.labelsize": "small",
    "axes.linewidth": 0.7,
    "axes.formatter.limits": [-4, 5],
    "axes.formatter.useoffset": False,
    "figure.constrained_layout.w_pad": 0.05,
    "figure.constrained_layout.h_pad": 0.05,
    "hatch.linewidth": 0.5,
    "lines.linewidth": 1.4,
    "legend.frameon": False,
    "legend.columnspacing": 1.2,
    "legend.handletextpad": 0.6,
    "legend.labelspacing": 0.35,
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
    "ps.fonttype": 42,
    "svg.fonttype": "none",  # text stays text
    "svg.hashsalt": "sweep",  # with no date, the same picture is the same bytes
}
_SCREEN_DPI, _PRINT_DPI = 200, 600  # a picture with a stated size is meant for print


def is_users(name: Any) -> bool:
    """Whether a setting differs from Matplotlib's own default."""
    import matplotlib

    return bool(matplotlib.rcParams[name] != matplotlib.rcParamsDefault[name])


def settings_for(options: PlotOptions) -> dict[Any, Any]:
    """What to lay over the present settings: ours where the user has none, then the style file, then the options."""
    ours = dict(_SETTINGS)
    if options.width is not None and options.width <= COLUMN_INCHES:
        ours |= _COLUMN_SETTINGS
    if not (is_users("figure.dpi") or "figure.dpi" in options.style):
        ours["savefig.dpi"] = _SCREEN_DPI if options.width is None else _PRINT_DPI
    settings = {name: value for name, value in ours.items() if not is_users(name)} | dict(options.style)
    asked = {"font.size": options.font_size, "savefig.dpi": options.dpi}
    return settings | {name: value for name, value in asked.items() if value is not None}


def fallback_font() -> dict[Any, Any]:
    """Arial and Times have no lowered digits. Matplotlib's own font then supplies them."""
    from matplotlib import font_manager, rcParams

    if font_manager.get_font(font_manager.findfont(font_manager.FontProperties())).get_char_index(ord("₁")):
        return {}
    return {"font.family": [*rcParams["font.family"], "DejaVu Sans"]}


def thickness(share: float = 1.0) -> float:
    """A line's width in points, as a share of the usual one, which the user may have set."""
    from matplotlib import rcParams

    return share * rcParams["lines.linewidth"]


def halo(share: float = 1.0) -> list[Any]:
    """The path effects that put an unbroken white line beneath one of this thickness, to show it on any colour."""
    from matplotlib.patheffects import withStroke

    unbroken = {"dash_offset": 0, "dash_list": None}
    return [withStroke(linewidth=thickness(share + 0.95), foreground="white", dashes=unbroken)]


def tint(colour: str, strength: float) -> str:
    """A colour thinned with that of the panels. It is opaque, since EPS has no transparency."""
    from matplotlib import rcParams
    from matplotlib.colors import to_hex, to_rgb

    ground = to_rgb("white" if rcParams["axes.facecolor"] == "none" else rcParams["axes.facecolor"])
    red, green, blue = (back + strength * (part - back) for part, back in zip(to_rgb(colour), ground, strict=True))
    return to_hex((red, green, blue))


def lightness(colour: str) -> float:
    """CIE L*, from 0 for black to 100 for white: what is left of a colour when it is printed in grey."""
    parts = [byte / 255 for byte in bytes.fromhex(colour[1:7])]
    red, green, blue = (part / 12.92 if part <= 0.04045 else ((part + 0.055) / 1.055) ** 2.4 for part in parts)
    luminance = 0.2126 * red + 0.7152 * green + 0.0722 * blue
    return 116 * luminance ** (1 / 3) - 16 if luminance > 0.008856 else 903.3 * luminance


def line_style(index: int, *, dashes: bool = True) -> dict[str, Any]:
    """A colour for one of many curves, and a dash pattern that tells it apart in grey. Yellow is too faint to use."""
    from matplotlib import rcParams

    patterns = ("-", DASHED, DOTTED, DASH_DOTTED, (0, (9, 2)))
    style = {"color": COLOURS[index % 6], "linestyle": patterns[index % len(patterns)] if dashes else "-"}
    if is_users("axes.prop_cycle"):
        cycle = list(rcParams["axes.prop_cycle"])
        style |= {name: value for name, value in cycle[index % len(cycle)].items() if name in style}
    return style
