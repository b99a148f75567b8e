"""Looking into the pictures that a test draws."""

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_hex
from matplotlib.figure import Figure

import sweep


def captured(draw):
    """The last figure that `draw` saves."""
    figures, save = [], Figure.savefig

    def record(figure, *arguments, **options):
        figures.append(figure)
        save(figure, *arguments, **options | {"dpi": 40})

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Figure, "savefig", record)
        draw()
    return figures[-1]


def drawn(scan, *quantity, **options):
    return captured(lambda: sweep.plot(getattr(scan, "path", scan), *quantity, **options))


def key_of(figure):
    legend = figure.legends[0]
    return {text.get_text(): handle for text, handle in zip(legend.get_texts(), legend.legend_handles, strict=True)}


def titles_of(figure):
    return [title for axes in figure.axes if (title := axes.get_title() or axes.get_title("left"))]


def colours_at(axes, points):
    """The colours of the rendered pixels at these data coordinates."""
    canvas = FigureCanvasAgg(axes.figure.figure)  # the axes may be in a subfigure
    canvas.draw()
    pixels = np.asarray(canvas.buffer_rgba())[::-1]
    return [to_hex(pixels[int(y), int(x)] / 255) for x, y in axes.transData.transform(points)]


def classes_at(figure, points, panel=0):
    """What a reader finds by matching the colours at these points with the key."""
    patches = {name: handle for name, handle in key_of(figure).items() if hasattr(handle, "get_facecolor")}
    names = {to_hex(patch.get_facecolor()): name for name, patch in patches.items()}
    return [names.get(colour) for colour in colours_at(figure.axes[panel], points)]
