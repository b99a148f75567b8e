"""Results as the plain data that JSON can hold."""

import dataclasses
import math
import os
from collections.abc import Mapping
from typing import Any


def plain_data(value: Any, *, keep_nan: bool = False, as_text: tuple[type, ...] = ()) -> Any:
    """Dicts, lists, numbers and strings alone. A complex number is [re, im], and NaN and the infinities are None.

    An instance of one of the classes `as_text` is replaced by its attribute `text`.
    """

    def convert(item: Any) -> Any:
        if hasattr(item, "tolist"):  # NumPy's arrays and scalars
            item = item.tolist()
        if isinstance(item, float):
            return item if keep_nan or math.isfinite(item) else None
        if isinstance(item, complex):
            return [convert(item.real), convert(item.imag)]
        if isinstance(item, Mapping):
            return {str(key): convert(each) for key, each in item.items()}
        if isinstance(item, list | tuple):
            return [convert(each) for each in item]
        if isinstance(item, as_text):
            return item.text  # type: ignore[attr-defined]
        if dataclasses.is_dataclass(item):
            return {field.name: convert(getattr(item, field.name)) for field in dataclasses.fields(item)}
        return os.fspath(item) if isinstance(item, os.PathLike) else item

    return convert(value)
