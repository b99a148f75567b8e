"""The equilibria at one point: where each lies, and its eigenvalues in the complex plane."""

from typing import TYPE_CHECKING, Any

from sweep.errors import InputError, near_miss
from sweep.plotting.sheet import Sheet
from sweep.plotting.style import GREY, line_style
from sweep.plotting.text import changed_values, plain, symbol

if TYPE_CHECKING:
    from sweep.analysis.result import Analysis
    from sweep.solvers.equilibria import Equilibria

_PANELS = ("eigenvalues", "states")
_MARKERS = "osD^v<>ph"
_MOST_IN_KEY = 18


def draw_equilibria(sheet: Sheet, result: "Equilibria | Analysis", quantity: str | None) -> None:
    """Markers are filled for stable equilibria."""
    if quantity is not None and quantity not in _PANELS:
        raise InputError(f"Equilibria have no picture '{quantity}'.{near_miss(quantity, _PANELS)}")
    model, shown = result.model, (_PANELS if quantity is None else (quantity,))[: sheet.room]
    found: tuple[Any, ...] = result.equilibria
    sheet.heading = ", ".join([model.name, *changed_values(model, result.parameters)])
    for axes, panel in zip(sheet.panels(len(shown), len(shown), (3.6, 2.8)), shown, strict=True):
        for place, each in enumerate(found):
            colour = line_style(place)["color"]
            look: dict[str, Any] = {"color": colour, "marker": _MARKERS[place % len(_MARKERS)], "linestyle": ""}
            look["markerfacecolor"] = colour if each.stability == "stable" else "none"
            if panel == "states":
                shift = 0.5 * (place + 0.5) / len(result.equilibria) - 0.25  # so that equal values stay apart
                (marks,) = axes.plot([at + shift for at in range(len(each.state))], list(each.state.values()), **look)
            else:
                (marks,) = axes.plot(each.eigenvalues.real, each.eigenvalues.imag, **look)
            if place < _MOST_IN_KEY:
                sheet.key[f"{place + 1}: {each.stability}"] = marks
        if panel == "states":
            axes.set_xticks(range(len(model.states)), [plain(sheet.words(symbol(name), name)) for name in model.states])
            axes.set_ylabel("value at equilibrium")
        else:
            axes.axvline(0, color=GREY, linewidth=0.7, zorder=0)
            axes.set(xlabel="real part of the eigenvalue", ylabel="imaginary part")
