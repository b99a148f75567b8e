"""Dataclasses whose fields are arrays, or such dataclasses, with one row for each point."""

from collections.abc import Callable
from dataclasses import fields, is_dataclass, replace
from typing import Any, TypeVar

import numpy as np

Record = TypeVar("Record")


def _each(record: Any, change: Callable[[np.ndarray], np.ndarray]) -> Any:
    if isinstance(record, np.ndarray):
        return change(record)
    return replace(record, **{field.name: _each(getattr(record, field.name), change) for field in fields(record)})


def take(record: Record, rows: np.ndarray) -> Record:
    return _each(record, lambda array: array[rows])


def zeros_like(record: Record, count: int) -> Record:
    return _each(record, lambda array: np.zeros((count, *array.shape[1:]), array.dtype))


def put(record: Any, rows: np.ndarray, values: Any) -> None:
    if is_dataclass(record):
        for field in fields(record):
            put(getattr(record, field.name), rows, getattr(values, field.name))
    else:
        record[rows] = values
