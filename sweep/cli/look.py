"""The flags that set how a picture looks. plotting/options.py reads and checks their values."""

from typing import Annotated

from typer import Option

Size = Annotated[
    str | None, Option("--size", metavar="85mm", help="The width, or width and height as 85x60mm. Also cm and in.")
]
Dpi = Annotated[float | None, Option("--dpi", metavar="N", help="Dots an inch. Default: 200, or 600 with --size.")]
FontSize = Annotated[float | None, Option("--font-size", metavar="POINTS", help="The size of the axes' labels.")]
Style = Annotated[str | None, Option("--style", metavar="FILE.mplstyle", help="Matplotlib settings to draw with.")]
Xlim = Annotated[str | None, Option("--xlim", metavar="LOW:HIGH", help="The ends of the horizontal axis.")]
Ylim = Annotated[str | None, Option("--ylim", metavar="LOW:HIGH", help="The ends of the vertical axis.")]
Clim = Annotated[str | None, Option("--clim", metavar="LOW:HIGH", help="The ends of the colour bar.")]
Log = Annotated[list[str] | None, Option("--log", metavar="x,y,c", help="Logarithmic axes, or colours (c).")]
Cmap = Annotated[str | None, Option("--cmap", metavar="NAME", help="A colour map of Matplotlib's, such as magma.")]
Title = Annotated[str | None, Option("--title", metavar="TEXT", help="The title, or '' for none. May hold $...$.")]
Label = Annotated[
    list[str] | None,
    Option(
        "--label",
        metavar="NAME=TEXT",
        help="Other words for an axis, a quantity or an entry of the key. May hold $...$.",
    ),
]
NoKey = Annotated[bool, Option("--no-key", help="Leave out the key.")]
