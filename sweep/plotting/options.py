"""What a user may ask of a picture: the keywords of `plot`, which are also the flags of `sweep plot`."""

from __future__ import annotations

import math
import numbers
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypedDict

from sweep.errors import InputError, near_miss
from sweep.files import PathLike
from sweep.model.spelling import decode
from sweep.plotting.text import MATH, with_math

if TYPE_CHECKING:
    from matplotlib.colors import Colormap

    from sweep.model.values import ValueLike

PICTURE_SUFFIXES = (".png", ".pdf", ".svg", ".eps", ".tif", ".tiff")

Limits = tuple[float | None, float | None]  # None leaves that end as it would be

_INCHES = {"mm": 1 / 25.4, "cm": 1 / 2.54, "in": 1.0}
_SIZES = (20 / 25.4, 2000 / 25.4)  # from a thumbnail to a poster
_NUMBER = r"(\d+(?:[.,]\d*)?|\.\d+)"
_SIZE = re.compile(rf"{_NUMBER}\s*(mm|cm|in)?(?:\s*[x×]\s*{_NUMBER})?\s*(mm|cm|in)")


class PlotKeywords(TypedDict, total=False):
    """The keywords as they are given. docs/python.md says what each means."""

    size: str | tuple[float, float] | None
    dpi: float | None
    font_size: float | None
    style: PathLike | None
    xlim: str | Limits | None
    ylim: str | Limits | None
    clim: str | Limits | None
    log: str | Sequence[str] | None
    cmap: str | Colormap | None
    title: str | None
    label: str | Sequence[str] | Mapping[str, str] | None
    key: bool | None
    contour: str | Sequence[str] | None
    surface: bool
    x: str | None


@dataclass(frozen=True)
class PlotOptions:
    """The keywords, read and checked."""

    width: float | None = None  # inches
    height: float | None = None
    dpi: float | None = None
    font_size: float | None = None
    style: Mapping[str, Any] = field(default_factory=dict)  # Matplotlib's settings, from the style file
    xlim: Limits | None = None
    ylim: Limits | None = None
    clim: Limits | None = None
    log: frozenset[str] = frozenset()  # of "x", "y" and "c"
    cmap: Colormap | None = None
    title: str | None = None
    labels: Mapping[str, str] = field(default_factory=dict)
    key: bool = True
    # Only some kinds of picture take the rest.
    at: tuple[ValueLike, ...] = ()
    curves: bool = False
    contour: tuple[str, ...] = ()
    surface: bool = False
    x: str | None = None


SPECIAL = ("at", "curves", "contour", "surface", "x")


def read_options(keywords: Mapping[str, Any]) -> PlotOptions:
    known = [*PlotKeywords.__annotations__, "at", "curves"]
    for name in keywords:
        if name not in known:
            raise InputError(f"A picture has no option '{name}'.{near_miss(name, known)}")
    given = keywords.get
    width, height = _size(given("size"))
    at = given("at") or ()
    options = PlotOptions(
        width=width,
        height=height,
        dpi=_number("--dpi", given("dpi"), 10, 2400),
        font_size=_number("--font-size", given("font_size"), 2, 100),
        style=_style(given("style")),
        xlim=_limits("--xlim", given("xlim")),
        ylim=_limits("--ylim", given("ylim")),
        clim=_limits("--clim", given("clim")),
        log=_log(given("log")),
        cmap=_colour_map(given("cmap")),
        title=None if given("title") is None else _typeset("--title", given("title")),
        labels=_labels(given("label")),
        key=given("key") is None or bool(given("key")),
        at=tuple(at) if isinstance(at, list | tuple) else (at,),
        curves=bool(given("curves")),
        contour=_texts("--contour", given("contour")),
        surface=bool(given("surface")),
        x=None if given("x") is None else _text("--x", given("x")),
    )
    for letter, limits in zip("xyc", (options.xlim, options.ylim, options.clim), strict=True):
        if letter in options.log and any(end is not None and end <= 0 for end in limits or ()):
            raise InputError(f"--{letter}lim must be positive on a logarithmic scale.")
    if options.clim and None not in options.clim and options.clim[0] > options.clim[1]:  # type: ignore[operator]
        raise InputError("--clim takes the lower end first. To reverse the colours, end the name of --cmap with _r.")
    return options


def _text(flag: str, given: object) -> str:
    if not isinstance(given, str):
        raise InputError(f"{flag} takes text, not {given!r}.")
    return given


def _texts(flag: str, given: object) -> tuple[str, ...]:
    if given is None:
        return ()
    return tuple(_text(flag, each) for each in (given if isinstance(given, list | tuple | set) else [given]))


def _number(flag: str, given: Any, least: float, most: float) -> float | None:
    if given is not None and (not isinstance(given, numbers.Real) or not least <= float(given) <= most):
        raise InputError(f"{flag} must be a number from {least:g} to {most:g}, not {given!r}.")
    return None if given is None else float(given)


def _size(given: Any) -> tuple[float | None, float | None]:
    """In inches. A pair of numbers is in inches already, as Matplotlib's `figsize` is."""
    if given is None:
        return None, None
    height: float | None
    if isinstance(given, str) and (match := _SIZE.fullmatch(given.strip().lower())):
        first, first_unit, second, unit = match.groups()
        width = float(first.replace(",", ".")) * _INCHES[first_unit or unit]
        height = float(second.replace(",", ".")) * _INCHES[unit] if second else None
    elif isinstance(given, list | tuple) and len(given) == 2 and all(isinstance(n, numbers.Real) for n in given):
        width, height = map(float, given)
    else:
        raise InputError(f"Cannot read the size {given!r}. Give a width, as in 85mm, or both sides: 85x60mm, 7x4in.")
    if not all(_SIZES[0] <= side <= _SIZES[1] for side in (width, width if height is None else height)):
        raise InputError(f"The size {given!r} is out of range: each side must be from 20 mm to 2,000 mm.")
    return width, height


def _limits(flag: str, given: Any) -> Limits | None:
    if given is None:
        return None
    try:
        ends = given.replace("−", "-").split(":" if ":" in given else ",") if isinstance(given, str) else given
        low, high = (None if end is None or str(end).strip() == "" else float(end) for end in ends)
    except (TypeError, ValueError):
        low = high = None
    if low == high or not all(end is None or math.isfinite(end) for end in (low, high)):
        raise InputError(f"Cannot read {flag} {given!r}. Give two different ends, as in 0:40, or one, as in 0: or :40.")
    return low, high


def _log(given: object) -> frozenset[str]:
    letters = frozenset(re.sub(r"[,\s]", "", "".join(_texts("--log", given))).lower())
    if not letters <= set("xyc"):
        raise InputError(f"--log takes any of x, y and c (the colours), as in --log x,c, not {given!r}.")
    return letters


def _colour_map(given: Any) -> Colormap | None:
    if given is None:
        return None
    from matplotlib import colormaps, colors

    if isinstance(given, colors.Colormap):
        return given
    if _text("--cmap", given) not in colormaps:
        raise InputError(f"Matplotlib has no colour map '{given}'.{near_miss(given, colormaps)}")
    return colormaps[given]


def _style(given: Any) -> dict[str, Any]:
    """The settings of a style file, or of a style that Matplotlib knows by name."""
    if given is None:
        return {}
    from matplotlib import RcParams, style

    if not isinstance(given, str | os.PathLike):
        raise InputError(f"--style takes the path of a .mplstyle file, not {given!r}.")
    path = Path(given).expanduser()
    if given in style.library and not path.exists():
        return {str(name): value for name, value in style.library[str(given)].items()}
    try:
        text = decode(path.read_bytes())
    except OSError as error:
        raise InputError(f"Cannot read the style '{given}': {error.strerror}.") from None
    # Matplotlib's own reader only logs a line that it cannot use, and takes nothing but UTF-8 with no byte-order mark.
    settings: Any = RcParams()
    for number, line in enumerate(text.splitlines(), start=1):
        name, _, value = re.match(r'(?:[^#"]|"[^"]*")*', line)[0].partition(":")  # type: ignore[index]
        if name := name.strip():
            try:
                settings[name] = re.sub(r'^"([^"]*)"$', r"\1", value.strip())
            except (KeyError, ValueError) as error:
                cause = f"Matplotlib has no setting '{name}'" if isinstance(error, KeyError) else str(error)
                raise InputError(f"Line {number} of the style '{given}' cannot be used: {cause}.") from None
    return {name: settings[name] for name in settings if name not in ("backend", "interactive")}


def _labels(given: object) -> dict[str, str]:
    if isinstance(given, Mapping):
        return {_text("--label", name): _typeset("--label", text) for name, text in given.items()}
    labels = {}
    for each in _texts("--label", given):
        name, sign, text = each.partition("=")
        if not sign or not name.strip():
            raise InputError(f"--label takes NAME=TEXT, as in --label 'P=poaching per year', not '{each}'.")
        labels[name.strip()] = _typeset("--label", text.strip())
    return labels


def _typeset(flag: str, given: object) -> str:
    """Mathematics that cannot be set is refused now, not when the picture is saved."""
    from matplotlib import mathtext, rcParams

    text = with_math(_text(flag, given))
    for formula in () if rcParams["text.usetex"] else text.split(MATH)[1::2]:
        try:
            mathtext.MathTextParser("path").parse(f"${formula}$")
        except ValueError:
            raise InputError(f"Cannot set the mathematics ${formula}$ of {flag}. Write \\$ for a dollar.") from None
    return text
