"""The faces that can hold an equilibrium, by the signs of the terms alone.

A consumer with no food has a growth rate that is negative whatever the other states are, so no face has it present.
That leaves 11 of the 1,024 faces of a chain of ten species.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np

from sweep_kernels.equilibria.faces import Faces
from sweep_kernels.symbolic.expression import Expr, evaluate, nodes

# A set of possible signs is a sum of these.
NEGATIVE, NOUGHT, POSITIVE = 1, 2, 4
ANY = NEGATIVE | NOUGHT | POSITIVE
_EXAMPLES = {NEGATIVE: (-2.0, -1.0), NOUGHT: (0.0,), POSITIVE: (1.0, 2.0)}  # enough to show every outcome of a sum


def signs_of(values: Any) -> int:
    """The signs among some numbers. NaN stands for any."""
    values = np.asarray(values)
    if np.isnan(values).any():
        return ANY
    return int(NEGATIVE * (values < 0).any() + NOUGHT * (values == 0).any() + POSITIVE * (values > 0).any())


def _table(operation: Callable[..., np.ndarray]) -> np.ndarray:
    """The signs of the result, for each pair of sets of signs."""
    examples = [np.array([v for sign in _EXAMPLES if signs & sign for v in _EXAMPLES[sign]]) for signs in range(8)]
    return np.array([[signs_of(operation(a[:, None], b)) for b in examples] for a in examples], dtype=np.uint8)


@lru_cache(maxsize=1)
def _tables() -> dict[str, np.ndarray]:
    """A function of one argument ignores the second."""

    def own_sign(a: np.ndarray, b: np.ndarray) -> np.ndarray:
        return a

    operations: dict[str, Callable[..., Any]] = {
        "add": np.add,
        "sub": np.subtract,
        "mul": np.multiply,
        "div": lambda a, b: a * b[b != 0],  # no equilibrium lies on a pole
        "min": np.minimum,
        "max": np.maximum,
        "pow": lambda a, b: np.where(a < 0, np.nan, abs(a) ** b),
        "neg": lambda a, b: -a,
        "abs": lambda a, b: abs(a),
        "sqrt": lambda a, b: abs(a),
        "exp": lambda a, b: np.exp(a),
        **dict.fromkeys(("expm1", "tanh", "sinh", "atan", "erf"), own_sign),
    }
    with np.errstate(all="ignore"):
        return {name: _table(operation) for name, operation in operations.items()}


class Pruner:
    """For the nonnegative domain."""

    def __init__(self, faces: Faces) -> None:
        self.faces = faces
        self.varying = [each for each in nodes(faces.equations) if "x" in each.vectors]
        parts = (*faces.equations, *(arg for each in self.varying for arg in each.args))
        self.coefficients = tuple(dict.fromkeys(each for each in parts if "x" not in each.vectors))
        self._surviving = lru_cache(maxsize=16)(self._surviving_with)

    def surviving(self, p: Any, most: int) -> np.ndarray | None:
        """The faces that some of the inputs `p` may allow, as rows of presences; None if there are more than `most`."""
        return self._surviving(tuple(map(signs_of, evaluate(self.coefficients, p=p))), most)

    def _surviving_with(self, coefficients: tuple[int, ...], most: int) -> np.ndarray | None:
        """Decide on one species after another, and drop a partial choice as soon as it is impossible."""
        choices = np.full((1, self.faces.system.n), NOUGHT | POSITIVE, dtype=np.uint8)
        for species in np.flatnonzero(self.faces.optional):
            choices = np.repeat(choices, 2, axis=0)
            choices[0::2, species], choices[1::2, species] = POSITIVE, NOUGHT
            choices = choices[self._possible(choices, coefficients)]
            if len(choices) > 16 * most:  # later species may still rule some out, but hardly so many
                return None
        return choices != NOUGHT if len(choices) <= most else None

    def _possible(self, choices: np.ndarray, coefficients: tuple[int, ...]) -> np.ndarray:
        signs: dict[Expr, Any] = dict(zip(self.coefficients, coefficients, strict=True))
        for each in self.varying:
            args = [signs[arg] for arg in each.args]
            if each.op == "var":
                signs[each] = choices[:, each.value[1]]
            elif each.op == "where":
                signs[each] = args[1] | args[2]
            else:
                signs[each] = _tables()[each.op][args[0], args[-1]] if each.op in _tables() else ANY
        possible = np.ones(len(choices), bool)
        for index, equation in enumerate(self.faces.equations):
            must_hold = choices[:, index] == POSITIVE if self.faces.optional[index] else True
            possible &= ~(must_hold & np.equal(signs[equation] & NOUGHT, 0))
        return possible
