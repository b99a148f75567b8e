"""How an uncertain input is distributed, for global sensitivity."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from sweep.errors import InputError

TAIL = 0.025  # a distribution that lacks an end is screened, and shown, without this share at each side


@dataclass(frozen=True)
class Distribution:
    text: str  # as it is shown and stored
    quantile: Callable[[np.ndarray], np.ndarray]  # the inverse of the distribution function

    @property
    def shares(self) -> tuple[float, float]:
        """The levels of `quantile` that stand for its ends."""
        with np.errstate(all="ignore"):
            bounded = np.isfinite(self.quantile(np.array([0.0, 1.0]))).all()
        return (0, 1) if bounded else (TAIL, 1 - TAIL)

    @property
    def ends(self) -> tuple[float, float]:
        low, high = self.quantile(np.array(self.shares, float)).tolist()
        return low, high


def logarithmic(name: str, low: float, high: float) -> Distribution:
    if low <= 0:
        raise InputError(f"A logarithmic range needs positive ends, but {name} starts at {low:g}.")
    return Distribution(f"{low:.15g}:{high:.15g}:log", lambda u: low ** (1 - u) * high**u)


def _standard_normal(u: np.ndarray) -> np.ndarray:
    from scipy.special import ndtri

    return np.asarray(ndtri(u))


def _triangular(low: float, mode: float, high: float, u: np.ndarray) -> np.ndarray:
    rising = low + np.sqrt(u * (high - low) * (mode - low))
    falling = high - np.sqrt((1 - u) * (high - low) * (high - mode))
    return np.where(u * (high - low) < mode - low, rising, falling)


@dataclass(frozen=True)
class _Family:
    arguments: tuple[str, ...]
    requirement: str
    admits: Callable[..., bool]
    quantile: Callable[..., np.ndarray]  # of the arguments, and then the level


FAMILIES = {
    "normal": _Family(
        ("mean", "sd"),
        "a standard deviation above 0",
        lambda mean, sd: sd > 0,
        lambda mean, sd, u: mean + sd * _standard_normal(u),
    ),
    "lognormal": _Family(
        ("median", "factor"),
        "a median above 0 and a factor above 1, which is exp of the standard deviation of the logarithm",
        lambda median, factor: median > 0 and factor > 1,
        lambda median, factor, u: median * factor ** _standard_normal(u),
    ),
    "triangular": _Family(
        ("low", "mode", "high"),
        "low ≤ mode ≤ high, with different ends",
        lambda low, mode, high: low <= mode <= high and low < high,
        _triangular,
    ),
    "uniform": _Family(
        ("low", "high"),
        "the lower end first",
        lambda low, high: low < high,
        lambda low, high, u: low + (high - low) * u,
    ),
}
FORMS = ", ".join(f"{word}({','.join(family.arguments)})" for word, family in FAMILIES.items())


def named(name: str, word: str, numbers: Sequence[float]) -> Distribution:
    family = FAMILIES[word]
    form, text = f"{word}({','.join(family.arguments)})", f"{word}({','.join(f'{each:.15g}' for each in numbers)})"
    if len(numbers) != len(family.arguments):
        raise InputError(f"{name}={text} needs {len(family.arguments)} numbers, with decimal points: {form}.")
    if not family.admits(*numbers):
        raise InputError(f"{name}={text} is no distribution: {form} needs {family.requirement}.")
    return _checked(name, Distribution(text, lambda u: family.quantile(*numbers, u)))


def is_from_scipy(value: Any) -> bool:
    return hasattr(value, "ppf") or hasattr(value, "icdf")


def from_scipy(name: str, frozen: Any) -> Distribution:
    """Such as `scipy.stats.gamma(2, scale=0.1)`, or `scipy.stats.Normal(mu=1, sigma=0.1)`."""
    if hasattr(frozen, "freeze"):
        raise InputError(f"The distribution of {name} needs its parameters, as in scipy.stats.norm(0.4, 0.05).")
    if hasattr(frozen, "dist"):
        arguments = [*map(str, frozen.args), *(f"{key}={value}" for key, value in frozen.kwds.items())]
        text = f"{frozen.dist.name}({','.join(arguments)})"
    else:
        text = str(frozen) if type(frozen).__repr__ is not object.__repr__ else type(frozen).__name__
    quantile = getattr(frozen, "ppf", None) or frozen.icdf
    if np.ndim(quantile(0.5)):
        raise InputError(f"The distribution of {name} must be of one number, not of an array.")
    if np.isfinite(quantile(0.5)) and len(np.unique(quantile(np.linspace(0.5, 0.501, 5)))) < 5:
        raise InputError(f"The distribution of {name} must be continuous, and {text} is not.")
    return _checked(name, Distribution(text, lambda u: np.asarray(quantile(u), float)))


def _checked(name: str, distribution: Distribution) -> Distribution:
    with np.errstate(all="ignore"):
        low, high = distribution.ends
    if not (math.isfinite(high - low) and low < high):
        raise InputError(f"The distribution {name}={distribution.text} gives no range of finite numbers.")
    return distribution
