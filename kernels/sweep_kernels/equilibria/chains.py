"""Reading the inputs of one link of the lanes' chains."""

from typing import Any

from sweep_kernels.lanes.jit import jit
from sweep_kernels.lanes.memory import as_bank


@jit
def inputs_at(p: Any, varied: Any, values: Any, link: int) -> None:
    """Set the varied inputs in the Bank `p` from `values`, which is (varied, link, lane)."""
    for index in range(len(varied)):
        p[varied[index]] = as_bank(values, p[0])[index * values.shape[1] + link]
