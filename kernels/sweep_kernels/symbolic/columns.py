"""Columns of data that graphs read with the operation `lookup(key, index)`.

The key is a constant that is a hash of the data. So a graph stays plain numbers and operations, and its digest, which
names its compiled kernels, changes with the data. Each process fills its own store as it reads a model.
"""

import hashlib
from typing import Any

import numpy as np

_KEY_BYTES = 6  # a whole number of this size is exact in a double
_columns: dict[float, np.ndarray] = {}


def store_column(values: np.ndarray, owner: bytes = b"") -> float:
    """The key of the values. Equal columns get different keys if their `owner` differs."""
    data = np.array(values, dtype=float)
    data.flags.writeable = False
    key = float(int.from_bytes(hashlib.blake2b(owner + data.tobytes(), digest_size=_KEY_BYTES).digest()))
    _columns.setdefault(key, data)
    return key


def column(key: float) -> np.ndarray:
    return _columns[float(key)]


def lookup(key: Any, index: Any) -> Any:
    """The entry at a whole index, counted from 0. Outside the column it is the nearest one, and at NaN the first."""
    data = column(np.ravel(key)[0])
    return data[np.fmin(np.fmax(index, 0), len(data) - 1).astype(np.int64)]
