"""What every result offers: a picture, a table and a short summary, in a script or a notebook."""

from __future__ import annotations

import html
import textwrap
from collections.abc import Iterator, Sequence
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any, ClassVar, Unpack

from sweep.errors import InputError, SweepError, near_miss
from sweep.files import PathLike, check_output
from sweep.plotting.options import PICTURE_SUFFIXES, SPECIAL, PlotKeywords, read_options
from sweep.tables import Columns, as_dataframe

if TYPE_CHECKING:
    import pandas
    from matplotlib.figure import Figure

    from sweep.model.values import ValueLike

_MOST_LINES, _LINE_WIDTH = 12, 116  # of a summary


class Result:
    """A kind of result names its drawing, and writes `_summary` and `_table`."""

    # "module:function", called with (sheet, result, quantity). It is named, so that Matplotlib loads only when needed.
    _drawing: ClassVar[str | None] = None
    _drawing_options: ClassVar[tuple[str, ...]] = ()  # those of plotting.options.SPECIAL that it takes

    def __init_subclass__(cls) -> None:
        cls.__repr__ = Result.__repr__  # type: ignore[method-assign]  # or @dataclass would write one with every field

    def _summary(self) -> list[str]:
        """What this is, in one line, and then its main findings."""
        raise NotImplementedError

    def _table(self, quantity: str | None) -> Iterator[Columns]:
        """At least one piece. A result with no tables to choose from calls `choose_table(quantity, ["its name"])`."""
        raise NotImplementedError

    def plot(
        self,
        quantity: str | None = None,
        ax: Any = None,
        *,
        output: PathLike | None = None,
        at: ValueLike | Sequence[ValueLike] = (),
        curves: bool = False,
        **options: Unpack[PlotKeywords],
    ) -> Figure:
        """Draw `quantity`, or an overview, and return the Matplotlib figure. `output` also writes it to a file.

        `ax` is the axes to draw on, or a list with one for each panel. The options are those of `sweep plot`: size,
        dpi, font_size, style, xlim, ylim, clim, log, cmap, title, label, key, contour, surface and x.
        """
        return self._draw(quantity, ax, output, {"at": at, "curves": curves, **options}, shown=output is None)

    def _draw(
        self, quantity: str | None, ax: Any, output: PathLike | None, keywords: dict[str, Any], *, shown: bool
    ) -> Figure:
        from sweep.plotting.sheet import draw

        if self._drawing is None:
            raise InputError(f"This kind of result ({type(self).__name__.lower()}) has no picture of its own.")
        check_quantity(quantity)
        options = read_options(keywords)
        for name in SPECIAL:
            if getattr(options, name) and name not in self._drawing_options:
                raise InputError(f"--{name} is not for this kind of result ({type(self).__name__.lower()}).")
        path = None if output is None else check_output(output, PICTURE_SUFFIXES, overwrite=True)
        return draw(resolve_name(self._drawing), self, quantity, ax, path, options, shown=shown)

    def to_dataframe(self, quantity: str | None = None) -> pandas.DataFrame:
        """The result as a tidy table, with words for coded values. `quantity` chooses a part, as in `sweep export`."""
        check_quantity(quantity)
        return as_dataframe(self._table(quantity))

    def __repr__(self) -> str:
        first, *rest = self._summary()
        if len(rest) >= _MOST_LINES:
            rest[_MOST_LINES - 2 :] = [f"and {len(rest) - _MOST_LINES + 2} more"]
        return "<" + "\n  ".join(textwrap.shorten(line, _LINE_WIDTH, placeholder=" …") for line in (first, *rest)) + ">"

    def _repr_html_(self) -> str:
        """For Jupyter: the summary, and the picture if there is one to draw."""
        import base64

        summary = f"<pre>{html.escape(repr(self)[1:-1])}</pre>"
        try:
            figure: Any = self._draw(None, None, None, {}, shown=False)
        except SweepError:
            return summary
        return f'{summary}<img alt="" src="data:image/png;base64,{base64.b64encode(figure.as_png()).decode()}">'


def check_quantity(quantity: object) -> None:
    if quantity is not None and not isinstance(quantity, str):
        hint = " Give axes as ax=." if hasattr(quantity, "figure") else ""
        raise InputError(f"A quantity is a name, such as 'regime', not {type(quantity).__name__}.{hint}")


def choose_table(quantity: str | None, offered: Sequence[str]) -> str:
    """The first of those `offered` is the default."""
    if quantity is not None and quantity not in offered:
        raise InputError(f"This result has no table '{quantity}'.{near_miss(quantity, offered)}")
    return quantity or offered[0]


def counted(count: int, thing: str, things: str | None = None) -> str:
    return f"{count:,} {thing if count == 1 else things or thing + 's'}"


def listed(values: dict[str, float]) -> str:
    return ", ".join(f"{name}={value:.6g}" for name, value in values.items())
