"""What `outcomes` gives."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from sweep.measures.measure import Settings
from sweep.model.model import Model
from sweep.plain_data import plain_data
from sweep.result import Result, choose_table, counted
from sweep.tables import Columns, columns_of, joined


@dataclass(frozen=True)
class Outcome:
    """One attractor. A number that does not apply is NaN."""

    name: str  # such as "coexistence, cycling"
    attractor: str  # "equilibrium", "periodic", "quasiperiodic", "chaotic", "unbounded" or "undecided"
    share: float  # of the starts; 1e-12 for an attractor that none of them reaches
    period: float
    subharmonic: int  # the period in forcing periods, or 0
    lyapunov: float
    multiplier: float
    minimum: dict[str, float]  # of each state and observable
    maximum: dict[str, float]
    mean: dict[str, float]
    present: dict[str, bool]
    continuum: bool  # whether it stands for many neutral attractors, whose range its extremes give
    state: dict[str, float]  # a point on it
    time: float  # the clock at that point, which matters if the model is forced


@dataclass(frozen=True)
class Outcomes(Result):
    """The largest share comes first."""

    model: Model
    parameters: Mapping[str, float]
    domain: str
    box: Mapping[str, tuple[float, float]]
    name: str  # of the set, such as "coexistence, cycling, or all extinct"
    outcomes: tuple[Outcome, ...]
    starts: np.ndarray  # (start, state)
    fates: np.ndarray  # each start's place in `outcomes`
    _settings: Settings
    picture: Path | None = None

    _drawing = "sweep.multistability.pictures:draw_outcomes"

    def share_in_words(self, outcome: Outcome) -> str:
        return f"{outcome.share:.1%}" if outcome.share * len(self.starts) > 0.5 else "no start"

    def to_json(self) -> dict[str, Any]:
        about = {"model": self.model.name, "parameters": self.parameters, "domain": self.domain, "box": self.box}
        found = {"starts": len(self.starts), "name": self.name, "outcomes": [asdict(each) for each in self.outcomes]}
        return plain_data(about | found | {"picture": self.picture})

    def _summary(self) -> list[str]:
        first = f"{counted(len(self.outcomes), 'outcome')} of {self.model.name}, from {len(self.starts):,} starts"
        return [first, *(f"{each.name}: {self.share_in_words(each)}" for each in self.outcomes)]

    def _table(self, quantity: str | None) -> Iterator[Columns]:
        if choose_table(quantity, ["outcomes", "starts"]) == "starts":
            names = np.array([each.name for each in self.outcomes], object)[self.fates]
            yield joined(dict(zip(self.model.states, self.starts.T, strict=True)), {"outcome": names})
            return
        plain = ("name", "attractor", "share", "period", "subharmonic", "lyapunov", "multiplier")
        yield columns_of(
            [
                {key: getattr(each, key) for key in plain}
                | {
                    f"{level}:{name}": value
                    for level in ("minimum", "maximum", "mean")
                    for name, value in getattr(each, level).items()
                }
                for each in self.outcomes
            ]
        )
