"""Linear conservation laws."""

from collections.abc import Sequence
from dataclasses import dataclass

from sweep_kernels.symbolic.expression import Expr, Vector
from sweep_kernels.symbolic.system import System


@dataclass(frozen=True)
class Law:
    weights: Vector
    eliminated: int


def find_laws(rates: Sequence[Expr], defaults: Sequence[float]) -> tuple[Law, ...]:
    return ()


def reduce_system(system: System, laws: Sequence[Law]) -> System:
    return system
