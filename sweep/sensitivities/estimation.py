"""From the stored runs of a global study to its indices, with an account of every run that could not be used."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from sweep.errors import InputError, RunError
from sweep.measures.registry import declared
from sweep.model.box import box_in_words, read_box
from sweep.result import counted
from sweep.scanning.regimes import name_regimes, regime_advice
from sweep.scanning.view import noise_of
from sweep.sensitivities.methods import METHODS, Estimates
from sweep.sensitivities.outputs import noise_floors, studied_outputs
from sweep.sensitivities.result import Sampling, Sensitivity
from sweep.sensitivities.study import Study
from sweep.store.reader import ScanFile
from sweep_kernels.status import OK, STATUS_NAMES

WIDEST = 0.05  # half an interval, on the scale from 0 to 1, beyond which more samples are called for
SMALLEST_EFFECT = 1e-13  # of an output's size: less is rounding
LEAST_NOTED_SHARE = 0.01  # of the box, for a note on irregular attractors
_WHY_UNDEFINED = {
    "period": "have no cycle",
    **dict.fromkeys(("crossing_time", "crossing_state"), "never meet the condition"),
}


@dataclass(frozen=True)
class _Finding:
    estimates: Estimates | None  # None if too few blocks can be used
    used: int
    mean: float = np.nan
    constant: bool = False
    exceptions: int = 0  # runs that differ, of an output which is the same in all those that its indices rest on


class _Analyst:
    def __init__(self, scan: ScanFile, study: Study) -> None:
        self.study, self.method = study, METHODS[study.method]
        self.status = scan.read("status")
        self.uniform = study.uniform_runs(scan.points)
        self.x = self.blocks(np.column_stack([scan.samples[name] for name in study.ranges]))
        self.whole = self.method.estimator(self.x, study.seed)
        # Differences within the solver's tolerance are noise, whose indices would look like any others.
        self.noise = noise_of(scan)

    def blocks(self, values: np.ndarray) -> np.ndarray:
        count, runs = self.study.samples, self.study.block_runs
        return values[: count * runs].reshape(count, runs, *values.shape[1:])

    def examine(self, values: np.ndarray, floor: float = 0.0) -> _Finding:
        """`floor` is the size below which the output is zero but for rounding."""
        valid = (self.status == OK) & np.isfinite(values)
        usable = self.blocks(valid).all(axis=1)
        y = self.blocks(values)[usable]
        if len(y) < self.study.fewest:
            return _Finding(None, len(y))
        size = np.abs(y).max() or 1.0
        mean = size * float(np.mean(values[self.uniform][valid[self.uniform]] / size))
        y = y / size  # so that squares neither overflow nor vanish
        # Sobol's variance comes from the independent runs alone.
        telling, tolerance = y[:, list(self.method.independent) or slice(None)], self.noise + floor / size
        if np.ptp(telling) <= tolerance:
            exceptions = int(np.count_nonzero(abs(values[valid] / size - telling.flat[0]) > 2 * tolerance))
            count = len(self.study.ranges)
            estimates: Estimates = {
                name: (np.full(count, float(name == "p_value")), np.zeros((count, 2))) for name in self.method.indices
            }
            return _Finding(
                estimates, len(y), mean if size > floor else 0.0, constant=not exceptions, exceptions=exceptions
            )
        estimates = (self.whole if usable.all() else self.method.estimator(self.x[usable], self.study.seed))(y)
        if "mu_star" in estimates:  # elementary effects have the output's units, and those of rounding size are zero
            unit = size * (estimates["mu_star"][0] > SMALLEST_EFFECT)
            estimates = {
                name: (a * unit, None if b is None else b * unit[:, None]) for name, (a, b) in estimates.items()
            }
        return _Finding(estimates, len(y), mean)

    def tables(self, findings: list[_Finding]) -> tuple[dict[str, np.ndarray], dict[str, np.ndarray]]:
        rows = [finding.estimates for finding in findings if finding.estimates]
        indices = {name: np.array([row[name][0] for row in rows]) for name in self.method.indices}
        return indices, {name: np.array([row[name][1] for row in rows]) for name in self.method.with_intervals}


def estimate(scan: ScanFile) -> Sensitivity:
    if not scan.complete:
        raise InputError(
            f"'{scan.path}' has {scan.done:,} of its {scan.points:,} runs, and the indices need them all. "
            f"Finish it with: sweep resume {scan.path}"
        )
    study = Study.from_text(scan.attributes["study"])
    analyst = _Analyst(scan, study)
    failed = analyst.status != OK
    notes = [_failures(analyst)] if failed.any() else []
    findings: dict[str, _Finding] = {}
    for name, values, floor in studied_outputs(scan):
        finding = analyst.examine(values, floor)
        notes += _account(name, finding, study, int(np.count_nonzero(~np.isfinite(values) & ~failed)), scan.points)
        if finding.estimates:
            findings[name] = finding
    if not findings:
        raise RunError(f"No output has enough usable samples. {notes[0]} Narrow the ranges, or try another --measure.")

    notes += _constants(findings)
    indices, intervals = analyst.tables(list(findings.values()))
    used = {name: finding.used for name, finding in findings.items()}
    shares = _shares(scan, analyst)
    n_stable = declared(scan.settings.measure).roles.rivals
    if n_stable and (rivals := np.mean(scan.read(n_stable)[analyst.uniform] > 1)):
        notes.append(
            f"{100 * rivals:.3g}% of the box has more than one stable equilibrium. "
            "The outputs and shares are those of the one that a map shows; --measure outcomes weighs them all."
        )
    notes += regime_advice(shares)
    if scan.settings.box:
        notes.append(
            f"The shares, and the means that they weigh, are of starts in {box_in_words(read_box(scan.settings.box))}."
        )
    irregular = sum(share for name, share in shares.items() if "chaotic" in name or "quasiperiodic" in name)
    if irregular >= LEAST_NOTED_SHARE:
        notes.append(
            f"{irregular:.0%} of the box is chaotic or quasiperiodic. Outputs there vary from run to run with no "
            "cause, which makes every parameter seem to have some effect."
        )
    sampling = Sampling(
        study.ranges, study.samples, study.seed, scan.points, int(failed.sum()), used, shares, study.distributions
    )
    means = np.array([finding.mean for finding in findings.values()])
    result = Sensitivity(
        model=scan.model,
        method=study.method,
        measure=scan.settings.measure,
        domain=scan.settings.domain,
        fixed=scan.fixed,
        outputs=tuple(findings),
        parameters=tuple(study.ranges),
        values=means,
        indices=indices,
        intervals=intervals,
        sampling=sampling,
    )
    if scan.settings.times:
        result = _with_history(result, scan, analyst)
    return replace(result, notes=(*notes, *_precision(result, study)))


def _failures(analyst: _Analyst) -> str:
    codes, counts = np.unique(analyst.status[analyst.status != OK], return_counts=True)
    causes = ", ".join(f"{STATUS_NAMES[code].replace('_', ' ')}: {n:,}" for code, n in zip(codes, counts, strict=True))
    kept = np.count_nonzero(analyst.blocks(analyst.status == OK).all(axis=1))
    return (
        f"{counts.sum():,} of {len(analyst.status):,} runs failed ({causes}). The indices rest on the {kept:,} of "
        f"{analyst.study.samples:,} samples with no failed run, so they describe only the part of the box that works."
    )


def _account(name: str, finding: _Finding, study: Study, undefined: int, runs: int) -> Iterator[str]:
    cause = f"{undefined:,} of {runs:,} runs {_WHY_UNDEFINED.get(name.partition(':')[0], 'give it no value')}"
    if finding.estimates is None:
        first = f"{cause}, and " if undefined else ""
        yield f"{name} has no indices: {first}{finding.used} usable samples are too few."
    elif undefined:
        yield (
            f"For {name}, {cause}. Its indices rest on {finding.used:,} of {study.samples:,} samples, and describe "
            "only the part of the box where it has one."
        )


def _constants(findings: dict[str, _Finding]) -> Iterator[str]:
    if rare := [f"{name} (in {counted(each.exceptions, 'run')})" for name, each in findings.items() if each.exceptions]:
        yield (
            f"These vary too seldom for this design, so their indices of 0 say nothing: {', '.join(rare)}. "
            "Raise --samples, or move the ranges towards where they vary."
        )
    constant = [f"{name} is constant at {each.mean:.6g}" for name, each in findings.items() if each.constant]
    if constant:
        them, their = ("them", "their") if constant[1:] else ("it", "its")
        yield f"{', '.join(constant)}, so no parameter affects {them} and {their} indices are 0."


def _shares(scan: ScanFile, analyst: _Analyst) -> dict[str, float]:
    if declared(scan.settings.measure).roles.regime not in scan.names.outputs:
        return {}
    regimes = name_regimes(scan, lambda name, *parts: scan.read(name, (slice(None), *parts))[analyst.uniform])
    counts = regimes.counts() | {"failed": int(np.count_nonzero(regimes.codes < 0))}
    return {name: n / len(analyst.uniform) for name, n in sorted(counts.items(), key=lambda item: -item[1]) if n}


def _with_history(result: Sensitivity, scan: ScanFile, analyst: _Analyst) -> Sensitivity:
    times, states = scan.settings.times, len(scan.model.states)
    findings: list[_Finding] = []
    for time in range(len(times)):
        values = scan.read("trajectory", (slice(None), time))
        findings += map(analyst.examine, values.T, noise_floors(scan, values))
    history, intervals = (
        {name: values.reshape(len(times), states, *values.shape[1:]) for name, values in table.items()}
        for table in analyst.tables(findings)
    )
    return replace(result, times=times, history=history, history_intervals=intervals)


def _precision(result: Sensitivity, study: Study) -> Iterator[str]:
    """Intervals shrink as 1/√N, which tells how many samples would do."""
    halves = np.max([np.diff(ends)[..., 0] / 2 for ends in result.intervals.values()], axis=0).max(axis=1)
    limit = WIDEST
    if study.method == "morris":  # a screening method, whose effects are judged against the largest
        largest = result["mu_star"].max(axis=1)
        halves, limit = halves / np.where(largest > 0, largest, 1), 2 * WIDEST
    if wide := [name for name, half in zip(result.outputs, halves, strict=True) if half > limit]:
        enough = 1 << int(np.ceil(np.log2(study.samples * (halves.max() / limit) ** 2)))
        width = f"±{halves.max():.0%} of the largest effect" if study.method == "morris" else f"±{halves.max():.2g}"
        yield f"More samples are needed for {', '.join(wide)}: intervals reach {width}. Try --samples {enough}."
