"""From the ranking kernel's rows to arrays over the points, in the types and the order that a file stores."""

from typing import Any

from sweep_kernels.equilibria import choice
from sweep_kernels.lanes.jit import jit

BLOCK = 16  # links that stay in the first cache while each lane's stretch of them is written out


def build() -> tuple[Any, dict[str, Any]]:
    return unpack, {}


@jit
def unpack(
    model: Any,
    best: Any,
    point: Any,
    x: Any,
    growth: Any,
    frequency: Any,
    regime: Any,
    score: Any,
    n_stable: Any,
    n_oscillatory: Any,
) -> None:
    """`point` is (link, lane). The places after the last point only fill the lanes up."""
    links = len(point)
    for first in range(0, links, BLOCK):
        for lane in range(model.width):
            for link in range(first, min(first + BLOCK, links, len(x) - lane * links)):
                at = point[link, lane]
                growth[at] = best[link, choice.GROWTH, lane]
                frequency[at] = best[link, choice.FREQUENCY, lane]
                regime[at] = best[link, choice.REGIME, lane]
                score[at] = best[link, choice.SCORE, lane]
                n_stable[at] = best[link, choice.STABLE_COUNT, lane]
                n_oscillatory[at] = min(best[link, choice.OSCILLATORY_COUNT, lane], 255.0)
                for variable in range(x.shape[1]):
                    x[at, variable] = best[link, choice.VARIABLES + variable, lane]
