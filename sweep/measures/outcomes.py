"""The outcomes measure: every attractor at each point, with its share of a box of starts."""

from dataclasses import replace
from numbers import Integral

import numpy as np

from sweep.attractors.classifier import may_be_forced
from sweep.attractors.found import KINDS
from sweep.attractors.outcomes.box import choose_box
from sweep.attractors.outcomes.equilibria import rank_within
from sweep.attractors.outcomes.search import OutcomeSearch
from sweep.errors import InputError, Warned
from sweep.measures import attractor
from sweep.measures.measure import STATUS, Declaration, Output, Roles, Settings, observed_outputs
from sweep.model.box import box_as_text, read_box
from sweep.model.model import Model
from sweep.model.values import Values
from sweep.names import unused_name
from sweep.solvers.points import Points

PLACES = 8  # outcomes stored for each point
# Unless --starts is given. Where the first starts and the scouts all agree, more would only repeat a share of 1.
FIRST_STARTS, ALL_STARTS = 16, 128
MOST_STARTS = 65_536
TILE_STARTS = 2**21  # times the states squared: some hundred megabytes at most
NOT_ALL_STORED = (
    f"Some points have more than {PLACES} outcomes, and only those with the largest shares are stored. n_outcomes "
    "counts them all, and 'sweep outcomes' lists them at one point."
)
_EACH, _EACH_STATE = ("outcome",), ("outcome", "state")
_LEVELS = {"minimum": "minimum", "maximum": "maximum", "mean": "time mean"}


class OutcomesMeasure:
    def __init__(self, model: Model, settings: Settings) -> None:
        self.n, self.warnings = len(model.states), Warned()
        self.starts = (settings.starts, settings.starts) if settings.starts else (FIRST_STARTS, ALL_STARTS)
        self.coordinates: dict[str, tuple[str, ...] | tuple[float, ...]] = {"state": model.states}
        self.coordinates["outcome"] = tuple(range(1, PLACES + 1))
        own = [
            Output("n_outcomes", "number of outcomes", "int16", scale="count"),
            Output("attractor", "attractor", "uint8", _EACH, flags=KINDS, scale="coded"),
            Output("share", "share of the starts", dimensions=_EACH),
            Output("period", "period", dimensions=_EACH),
            Output("lyapunov", "largest Lyapunov exponent", dimensions=_EACH, scale="diverging"),
            *(Output(name, label, dimensions=_EACH_STATE) for name, label in _LEVELS.items()),
            Output("present", "present", "uint8", _EACH_STATE, scale="count"),
            Output("multiplier", "largest Floquet multiplier", dimensions=_EACH),
            Output("loops", "loops in a period", "int16", _EACH, scale="count"),
            Output("continuum", "stands for a continuum", "uint8", _EACH, scale="count"),
            Output("n_starts", "number of starts", "int32", scale="count"),
            STATUS,
        ]
        if may_be_forced(model, settings.period):
            own.append(Output("subharmonic", "period in forcing periods", "int16", _EACH, scale="count"))
        observed = observed_outputs(model, settings, own)
        taken = {output.name for output in (*own, *observed)}
        self.observed: list[dict[str, Output]] = []
        for output in observed:
            names = {level: unused_name(f"{output.name}_{level}", taken) for level in _LEVELS} | {"mean": output.name}
            taken.update(names.values())
            self.observed.append(
                {
                    level: Output(names[level], f"{_LEVELS[level]} of {output.label}", dimensions=_EACH)
                    for level in names
                }
            )
        self.outputs = (*own, *(output for group in self.observed for output in group.values()))
        self.finder = OutcomeSearch(model, settings, settings.domain, read_box(settings.box), tuple(observed.values()))
        self.tile_points = min(max(TILE_STARTS // (self.starts[1] * (self.n + 1) ** 2), 1), 1024)

    def compute(self, points: Points, stop: np.ndarray) -> dict[str, np.ndarray]:
        found = self.finder.search(points, *self.starts, stop)
        entries, place = found.entries, rank_within(found.entries.owner)
        columns = {
            name: getattr(entries, name) for name in ("period", "lyapunov", "multiplier", "subharmonic", "loops")
        }
        columns |= {"attractor": entries.kind, "share": found.share, "present": entries.present}
        columns["continuum"] = found.continuum
        for level in _LEVELS:
            values = getattr(entries, level)
            columns[level] = values[:, : self.n]
            columns |= {group[level].name: values[:, self.n + i] for i, group in enumerate(self.observed)}

        result = {"status": found.status, "n_starts": found.start_counts.astype(np.int32)}
        result["n_outcomes"] = np.bincount(entries.owner, minlength=points.count).astype(np.int16)
        stored = place < PLACES
        for output in (output for output in self.outputs if output.dimensions):
            values = columns[output.name]
            unused = np.nan if output.dtype == "float64" and output.name != "share" else 0
            result[output.name] = np.full((points.count, PLACES, *values.shape[1:]), unused, output.dtype)
            result[output.name][entries.owner[stored], place[stored]] = values[stored]
        self.warnings.once(*found.warnings)
        if not stored.all():
            self.warnings.once(NOT_ALL_STORED)
        return result


def _with_box(model: Model, values: Values, settings: Settings) -> Settings:
    starts = settings.starts
    if starts is not None and (
        isinstance(starts, bool) or not isinstance(starts, Integral) or not 0 < int(starts) <= MOST_STARTS
    ):
        raise InputError(f"--starts must be a whole number from 1 to {MOST_STARTS:,}, not {starts!r}.")
    return replace(
        settings, starts=starts and int(starts), box=box_as_text(choose_box(model, values, settings, settings.domain))
    )


# It takes the models and options that the attractor measure takes, and is as accurate.
DECLARATION: Declaration = replace(
    attractor.DECLARATION,
    build=OutcomesMeasure,
    options=(*(option for option in attractor.DECLARATION.options if option != "spectrum"), "starts"),
    roles=Roles(states="mean", regime="attractor", presence="present", extremes=("minimum", "maximum")),
    with_box=_with_box,
    pointwise=True,
)
