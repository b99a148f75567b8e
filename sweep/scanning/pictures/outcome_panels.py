"""What follows from a scan of outcomes: the named set at each point, each outcome's share, and the branches."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from sweep.plotting.categories import Categories
from sweep.scanning.outcome_sets import NamedOutcomes, distinct_outcomes, name_outcomes
from sweep.scanning.pictures.attractor_panels import period_names
from sweep.scanning.pictures.panel import Panel, numbers
from sweep.scanning.view import View

_MOST_SHARES = 8  # in an overview
_WHOLE = 1e-9  # a share this near to 0 or 1 shows no more than the map of sets does


def outcome_panels(view: View) -> Iterator[Panel]:
    if not view.holds("attractor", "share"):
        return
    model, outcomes = view.scan.model, distinct_outcomes(view.scan, view.read)
    yield Panel(("outcomes",), "outcomes", "", "coded", lambda: name_outcomes(view.scan, view.read).sets())
    if view.holds("loops"):
        yield Panel(("periods",), "periods", "", "coded", partial(_periods, view, outcomes))
    if len(view.sides) == 1 and view.holds("minimum", "maximum"):
        for place, state in enumerate(model.states):
            read = partial(_branches, view, place)
            yield Panel(("branches", state), model.label(state) or state, f"extremes of {state}", "orbit", read)
    for name in outcomes.names:
        yield Panel(("share", name), name, "share of the starts", "sequential", partial(outcomes.share_of, name))


def outcome_overview(panels: list[Panel]) -> list[Panel]:
    """The sets, the branches along one axis, and the shares that are split most widely."""

    def split(panel: Panel) -> int:
        share = np.asarray(panel.read())
        return int(np.count_nonzero((share > _WHOLE) & (share < 1 - _WHOLE)))

    shares = sorted((panel for panel in panels if panel.path[0] == "share" and split(panel)), key=split, reverse=True)
    return [panel for panel in panels if panel.path[0] in ("outcomes", "branches")] + shares[:_MOST_SHARES]


def _periods(view: View, outcomes: NamedOutcomes) -> Categories:
    codes, names = period_names(view)
    return NamedOutcomes(np.where(outcomes.codes >= 0, codes, -1), tuple(names), outcomes.shares).sets()


def _branches(view: View, state: int) -> np.ndarray:
    """The least and greatest value on every outcome, as (point, dot)."""
    return np.hstack([numbers(view, name)[..., state] for name in ("minimum", "maximum")])
