"""The flags that set how a picture looks. plotting/options.py reads and checks their values."""

from collections.abc import Callable
from typing import Annotated, Any

from typer import Option

from sweep.solvers.options import spelled_out


def _flag(kind: Any, name: str, placeholder: str, words: str) -> Any:
    return Annotated[kind | None, Option(name, metavar=placeholder, help=words)]


_FLAGS = {
    "size": _flag(str, "--size", "85mm", "The width, or width and height as 85x60mm. Also cm and in."),
    "dpi": _flag(float, "--dpi", "N", "Dots an inch. Default: 200, or 600 with --size."),
    "font_size": _flag(float, "--font-size", "POINTS", "The size of the axes' labels."),
    "style": _flag(str, "--style", "FILE.mplstyle", "Matplotlib settings to draw with."),
    "xlim": _flag(str, "--xlim", "LOW:HIGH", "The ends of the horizontal axis."),
    "ylim": _flag(str, "--ylim", "LOW:HIGH", "The ends of the vertical axis."),
    "clim": _flag(str, "--clim", "LOW:HIGH", "The ends of the colour bar."),
    "log": _flag(list[str], "--log", "x,y,c", "Logarithmic axes, or colours (c)."),
    "cmap": _flag(str, "--cmap", "NAME", "A colour map of Matplotlib's, such as magma."),
    "title": _flag(str, "--title", "TEXT", "The title, or '' for none. May hold $...$."),
    "label": _flag(
        list[str], "--label", "NAME=TEXT", "Other words for an axis or an entry of the key. May hold $...$."
    ),
    "key": Annotated[bool | None, Option("--key/--no-key", help="Draw the key, as by default, or leave it out.")],
}


def with_look_flags(command: Callable[..., Any]) -> Callable[..., Any]:
    """Give a command with `**look` these flags. It passes them on to `plot`."""
    vars(command)["__signature__"] = spelled_out(command, _FLAGS)
    return command
