"""A published statement beside what is computed for it. Verdicts come from here, and are never written by hand."""

from dataclasses import dataclass
from decimal import Decimal
from typing import Any, Literal

import numpy as np

Verdict = Literal["agrees", "close", "differs", "new"]
CLOSE = 0.01

LEGEND = (
    "A number **agrees** when the computed one rounds to it, is **close** within 1%, and otherwise **differs**. "
    "A statement agrees or differs. **New** marks a result that the source does not give."
)


@dataclass(frozen=True)
class Claim:
    statement: str
    published: str
    computed: str
    verdict: Verdict
    values: tuple[float, ...] = ()  # the numbers behind `computed`, at full precision

    def to_json(self) -> dict[str, Any]:
        return {**vars(self), "values": list(self.values)}


def written(values: Any, digits: int = 7) -> str:
    return ", ".join(f"{value + 0:.{digits}g}" for value in np.ravel(values)) or "none"


def _floats(values: Any) -> tuple[float, ...]:
    return tuple(np.asarray(values, float).ravel().tolist())


def numbers(statement: str, published: str, computed: Any, digits: int = 7) -> Claim:
    """`published` is as printed ("1.6668, 2.4214", or "none"), since its digits say how exact it claims to be."""
    printed = [] if published == "none" else [Decimal(text) for text in published.split(",")]
    values = _floats(computed)
    verdict: Verdict = "differs"
    if len(printed) == len(values):
        errors = np.abs(np.array(printed, float) - values)
        rounding = np.array([0.5 * 10.0 ** int(each.as_tuple().exponent) for each in printed])
        if (errors <= rounding).all():
            verdict = "agrees"
        elif (errors <= np.maximum(rounding, CLOSE * np.abs(values))).all():
            verdict = "close"
    return Claim(statement, published, written(values, digits), verdict, values)


def formula(statement: str, evaluated: Any, computed: Any) -> Claim:
    """A published formula, evaluated, against the engine's answer. They must agree to eight digits."""
    same = np.shape(evaluated) == np.shape(computed) and np.allclose(computed, evaluated, 1e-8, 1e-12)
    return Claim(statement, written(evaluated), written(computed), "agrees" if same else "differs", _floats(computed))


def words(statement: str, published: str, computed: str, evidence: str = "", values: Any = ()) -> Claim:
    """A statement in words, which agrees when the same words are computed. `evidence` has a {} for each value."""
    shown = evidence.format(*(written(value, 6) for value in _floats(values)))
    verdict: Verdict = "agrees" if computed == published else "differs"
    return Claim(statement, published, f"{computed} ({shown})" if shown else computed, verdict, _floats(values))


def holds(statement: str, truth: Any, evidence: str = "", values: Any = ()) -> Claim:
    return words(statement, "true", "true" if truth else "false", evidence, values)


def finding(statement: str, computed: Any, remark: str = "", digits: int = 10) -> Claim:
    shown = written(computed, digits)
    return Claim(statement, "–", f"{shown} ({remark})" if remark else shown, "new", _floats(computed))
