"""A scan's work as plain data, from which another process builds the same measure."""

from collections.abc import Iterable
from dataclasses import asdict
from functools import lru_cache
from typing import Any

import numpy as np

from sweep.measures.measure import Measure, Output, Settings
from sweep.measures.registry import make_measure
from sweep.model.ode.reader import read_model
from sweep.scanning.work import Results
from sweep.store.design import Batch
from sweep.store.plan import Plan, specialised

Job = dict[str, Any]


def describe_job(plan: Plan, outputs: Iterable[Output]) -> Job:
    return {
        "text": plan.model.text,
        "name": plan.model.name,
        "settings": asdict(plan.settings),
        "inputs": plan.inputs.tolist(),
        "outputs": [output.name for output in outputs],
    }


def compute_batch(job: Job, batch: Batch, warnings: set[str], stop: np.ndarray | None = None) -> Results:
    """The measure is built from text and compiled for this CPU. Its warnings are added to `warnings`."""
    measure = _measure(job["text"], job["name"], tuple(job["inputs"]), batch.varied, Settings(**job["settings"]))
    results = measure.compute(batch.points(np.array(job["inputs"])), np.zeros(1, np.int64) if stop is None else stop)
    warnings.update(getattr(measure, "warnings", ()))
    return {name: results[name] for name in job["outputs"]}


@lru_cache(maxsize=8)
def _measure(text: str, name: str, inputs: tuple[float, ...], varied: tuple[int, ...], settings: Settings) -> Measure:
    return make_measure(specialised(read_model(text, name), inputs, varied, settings), settings)
