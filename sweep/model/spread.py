"""Reading `--spread`: how far around its value each parameter is varied."""

import math

from sweep.errors import InputError


def read_spread(spread: str | float) -> float:
    """The share that "20%" or 0.2 stands for. A bare 1 or 20 is refused, as it could be meant either way."""
    text = str(spread).strip()
    percent = text.endswith("%")
    try:
        share = float(text.removesuffix("%")) / (100 if percent else 1)
    except ValueError:
        share = math.nan
    if not (0 < share < 1 or (percent and share == 1)):
        raise InputError(f"--spread must be a percentage above 0 and up to 100%, such as 20% (or 0.2), not '{text}'.")
    return share
