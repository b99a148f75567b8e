"""The definition of a global study, and the points at which it runs the model."""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from numbers import Integral

import numpy as np

from sweep.errors import InputError, warn
from sweep.model.distributions import Distribution
from sweep.model.model import Model
from sweep.model.spread import read_spread
from sweep.model.values import Values
from sweep.sensitivities.methods import METHODS

DEFAULT_SPREAD = "20%"
MOST_VALUES = 50_000_000  # runs times parameters
_SURVEY_POINTS = 4096
_RAREST = 2.0**-32  # a scrambled Sobol' point can be exactly 0; this is below the next one that it can be
_MEANT_SHARE = 0.25  # a distribution with more of its weight below zero is surely meant to have both signs


@dataclass(frozen=True)
class Study:
    method: str
    ranges: dict[str, tuple[float, float]]
    samples: int
    seed: int
    distributions: dict[str, str] = field(default_factory=dict)  # as text, of the inputs that are not uniform

    @property
    def block_runs(self) -> int:
        return METHODS[self.method].runs(len(self.ranges))

    @property
    def fewest(self) -> int:
        """Blocks, below which no estimate is made."""
        return 16 + (len(self.ranges) if self.block_runs == 1 else 0)

    def points(self, distributions: Mapping[str, Distribution]) -> dict[str, np.ndarray]:
        """The method's blocks, then a Latin hypercube for the regimes' shares if those do not fill the box evenly."""
        method, count = METHODS[self.method], len(self.ranges)
        unit = method.design(self.samples, count, self.seed).reshape(-1, count)
        on_levels = 0 if method.independent else len(unit)
        if not method.independent:
            unit = np.vstack([unit, METHODS["prcc"].design(_SURVEY_POINTS, count, self.seed)[:, 0]])
        points = {}
        for shares, (name, (low, high)) in zip(unit.T, self.ranges.items(), strict=True):
            if name in distributions:
                points[name] = _drawn(name, distributions[name], shares, on_levels)
            else:
                points[name] = low + (high - low) * shares
        return points

    def uniform_runs(self, runs: int) -> np.ndarray:
        """The runs that are an unbiased sample of the box."""
        blocks = np.arange(self.samples * self.block_runs).reshape(self.samples, -1)
        independent = list(METHODS[self.method].independent)
        return blocks[:, independent].ravel() if independent else np.arange(blocks.size, runs)

    def to_text(self) -> str:
        """With no distributions, the text is that of the first release, so that its unfinished studies match."""
        return json.dumps({name: value for name, value in asdict(self).items() if value != {}})

    @classmethod
    def from_text(cls, text: str) -> "Study":
        fields = json.loads(text)
        ranges = {name: (low, high) for name, (low, high) in fields["ranges"].items()}
        return cls(fields["method"], ranges, fields["samples"], fields["seed"], fields.get("distributions", {}))


def _drawn(name: str, distribution: Distribution, shares: np.ndarray, on_levels: int) -> np.ndarray:
    """The first `on_levels` shares are Morris's levels, which include 0 and 1, where a quantile may be infinite."""
    least, most = distribution.shares
    inside = np.clip(shares, _RAREST, 1 - _RAREST)
    inside[:on_levels] = least + (most - least) * shares[:on_levels]
    with np.errstate(over="ignore"):
        values = distribution.quantile(inside)
    if not np.isfinite(values).all():
        raise InputError(f"The distribution {name}={distribution.text} gives values too large to compute with.")
    negative = np.mean(values[on_levels:] < 0)
    if least > 0 and 0 < negative < _MEANT_SHARE:
        warn(
            f"{100 * negative:.2g}% of the samples of {name}={distribution.text} are negative. If {name} cannot be, "
            "use lognormal(median,factor) or triangular(low,mode,high)."
        )
    return values


def distributions_of(values: Values) -> dict[str, Distribution]:
    return {each.name: each.distribution for each in values.ranges if each.distribution}


def choose_ranges(model: Model, values: Values, spread: str | float | None) -> dict[str, tuple[float, float]]:
    """The ranges given and, with a spread or with no range at all, one around the value of each other parameter."""
    ranges = {each.name: (min(each.low, each.high), max(each.low, each.high)) for each in values.ranges}
    if spread is None and ranges:
        return ranges
    share = read_spread(DEFAULT_SPREAD if spread is None else spread)
    centres = dict(zip(model.parameters, values.inputs.tolist(), strict=False))
    around = {name: (at - share * abs(at), at + share * abs(at)) for name, at in centres.items() if at != 0}
    if not around and not ranges:
        raise InputError(
            f"No parameter has a value other than 0 to spread around. Give ranges, such as {model.input_names[0]}=0:1."
        )
    if held := [name for name in centres if name not in around and name not in ranges]:
        warn(f"A spread around 0 is empty, so these stay at 0: {', '.join(held)}. Give a range such as {held[0]}=0:1.")
    return around | ranges


def choose_study(method: str, ranges: dict[str, tuple[float, float]], samples: int | None, seed: int) -> Study:
    if isinstance(seed, bool) or not isinstance(seed, Integral) or not 0 <= seed < 2**32:
        raise InputError(f"--seed must be a whole number from 0 to {2**32 - 1}, not {seed!r}.")
    usual = Study(method, ranges, METHODS[method].samples, int(seed))
    most = MOST_VALUES // (usual.block_runs * len(ranges))
    if method == "sobol":
        most = 1 << (most.bit_length() - 1)
    samples = min(usual.samples, most) if samples is None else samples
    if not isinstance(samples, Integral) or not usual.fewest <= samples <= most:
        raise InputError(
            f"--samples must be a whole number from {usual.fewest} to {most} for {method} with {len(ranges)} "
            f"parameter{'s' * (len(ranges) > 1)}, not {samples!r}."
        )
    samples = int(samples)
    if method == "sobol" and samples.bit_count() > 1:
        warn(
            f"Sobol' points are balanced only in powers of two, so {1 << samples.bit_length()} are used, not {samples}."
        )
        samples = 1 << samples.bit_length()
    return Study(method, ranges, samples, int(seed))
