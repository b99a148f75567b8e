"""The figure that users get, and writing it. Nothing here needs a display."""

import io
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from matplotlib import rc_context, rcParams
from matplotlib.figure import Figure

from sweep.errors import InputError, warn
from sweep.files import replacing
from sweep.notebook import in_notebook
from sweep.plotting.options import PlotOptions
from sweep.plotting.style import fallback_font, settings_for

MOST_PIXELS = 250_000_000  # a gigabyte while it is drawn
_NO_DATE: dict[str, Any] = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}
_NOTEBOOK_DPI = 110


@contextmanager
def styled(options: PlotOptions) -> Iterator[None]:
    with rc_context(settings_for(options)), rc_context(fallback_font()):
        yield


class Picture(Figure):
    """A figure that keeps its look when the user saves it later, and that shows itself in a notebook."""

    options = PlotOptions()

    def savefig(self, *arguments: Any, **keywords: Any) -> None:
        with styled(self.options):
            super().savefig(*arguments, **keywords)

    def as_png(self) -> bytes:
        buffer = io.BytesIO()
        self.savefig(buffer, format="png", dpi=_NOTEBOOK_DPI, bbox_inches="tight")
        return buffer.getvalue()

    def _ipython_display_(self) -> None:
        if not in_notebook():
            print(repr(self))
            return
        sys.modules["IPython.display"].display({"image/png": self.as_png(), "text/plain": repr(self)}, raw=True)
        if self.canvas.manager is not None and "inline" in rcParams["backend"]:
            sys.modules["matplotlib.pyplot"].close(self)  # or the end of the cell would show it again


def new_figure(options: PlotOptions, *, on_screen: bool = False) -> Picture:
    """One that is `on_screen` belongs to pyplot if that is in use, so that `plt.show()` shows it."""
    if on_screen and ("matplotlib.pyplot" in sys.modules or in_notebook()):
        from matplotlib import pyplot

        pyplot.draw_if_interactive()  # loads the back end now: `styled` would undo the settings that it makes
        with styled(options):
            figure: Any = pyplot.figure(FigureClass=Picture, layout="constrained")
    else:
        with styled(options):
            figure = Picture(layout="constrained")
    figure.options = options
    return figure


def save(figure: Figure, path: Path, options: PlotOptions) -> None:
    """A picture with a stated size gets exactly that. Any other is trimmed to what it shows."""
    kind = path.suffix.lower()[1:]
    trimming = {"savefig.bbox": "tight", "savefig.pad_inches": 0.08}
    if options.width is not None or not isinstance(figure, Picture):
        trimming = {} if options.width is None else {"savefig.bbox": "standard"}
    with styled(options), rc_context(trimming), warnings.catch_warnings(record=True) as caught:  # type: ignore[arg-type]
        warnings.simplefilter("always")
        dpi = figure.dpi if rcParams["savefig.dpi"] == "figure" else rcParams["savefig.dpi"]
        if figure.get_figwidth() * figure.get_figheight() * dpi**2 > MOST_PIXELS:
            raise InputError(f"The picture would have over {MOST_PIXELS:,} pixels. Lower --dpi or --size.")
        if kind == "eps" and isinstance(figure, Picture):
            for image in (image for axes in figure.axes for image in axes.images):
                image.set_interpolation("none")  # EPS does not compress, so a map keeps one pixel for each cell
        with replacing(path) as draft, draft.open("wb") as file:
            if kind in ("tif", "tiff"):
                _save_tiff(figure, file, dpi)
            else:
                Figure.savefig(figure, file, format=kind, metadata=_NO_DATE.get(kind))
    for message in dict.fromkeys(_reworded(str(each.message)) for each in caught):
        warn(f"Drawing '{path}': {message}")


def _save_tiff(figure: Figure, file: Any, dpi: float) -> None:
    """As journals ask: compressed without loss, and with no alpha channel, which Matplotlib would write."""
    from PIL import PngImagePlugin

    buffer = io.BytesIO()
    Figure.savefig(figure, buffer, format="png", transparent=False, pil_kwargs={"compress_level": 1})
    buffer.seek(0)
    packed = io.BytesIO()
    PngImagePlugin.PngImageFile(buffer).convert("RGB").save(packed, "TIFF", compression="tiff_lzw", dpi=(dpi, dpi))
    file.write(packed.getbuffer())


def _reworded(message: str) -> str:
    if "constrained_layout not applied" in message:
        return "the labels leave no room for the panels. Choose one quantity, a larger --size or a smaller --font-size."
    return "the font lacks some characters of the labels, which show as boxes." if "Glyph" in message else message


@contextmanager
def picture(path: Path, width: float, height: float) -> Iterator[Figure]:
    """A bare figure of this size in inches, for a picture that is no result's own. Saved if the block succeeds."""
    options = PlotOptions()
    figure = new_figure(options)
    figure.set_size_inches(width, height)
    with styled(options):
        yield figure
    save(figure, path, options)
