"""What `auto` chooses: the method, the Taylor order and the lanes, from the model and the tolerance alone.

Costs are counted in multiply-adds. The figures were fitted to the models in benchmarks/cases.py.
"""

from dataclasses import dataclass
from functools import lru_cache

from sweep_kernels.integration.methods import METHODS
from sweep_kernels.lanes.machine import register_width
from sweep_kernels.symbolic.expression import Expr, Vector, nodes
from sweep_kernels.symbolic.factoring import TERMWISE, moves, series_products, with_fewest_products


@dataclass(frozen=True)
class Band:
    """The Taylor method for tolerances down to `tightest`."""

    tightest: float
    order: int
    advantage: float  # how much longer its steps are than those of its Runge–Kutta rival


# The work for a given error is least near the order -ln(rtol) / 2 (Jorba and Zou 2005), and the optimum is flat.
# A few orders therefore serve all tolerances, and share compiled kernels.
BANDS = (Band(1e-5, 8, 1.6), Band(1e-7, 10, 2.7), Band(1e-10, 12, 2.1), Band(1e-12, 15, 2.7), Band(0, 18, 3.3))
TIGHT = 1e-7  # below this tolerance, the Runge–Kutta method of order 8 beats that of order 5
LARGEST_SERIES = 30_000  # multiply-adds in a step. Beyond, compiling takes over ten seconds.
FEW_VARIABLES = 8  # two registers in flight hide the latency of a small model; a large one has parallel work of its own

DIVISION, FUNCTION = 6, 25  # the cost of one, and of an exponential or its like
STAGES = {"rk4": 4, "dopri5": 6, "dop853": 12, "rosenbrock": 8}


@dataclass(frozen=True)
class Workload:
    """What the cost of a step depends on."""

    variables: int
    evaluation: float  # the cost of the rates
    linear: int  # operations that act on each term of a series alone
    products: float  # those that multiply two series
    kinked: bool  # the rates have a kink at some state, which a Taylor step can only find by trial

    @classmethod
    @lru_cache(maxsize=32)
    def of(cls, rates: Vector) -> "Workload":
        moving = [each for each in nodes(with_fewest_products(rates)) if moves(each) and each.args]
        products = [series_products(each) for each in moving]
        return cls(
            variables=len(rates),
            evaluation=sum(map(_cost, moving)),
            linear=sum(
                count == 0 and each.op not in ("add", "sub") for each, count in zip(moving, products, strict=True)
            ),
            products=sum(products),
            kinked=any(each.op in ("abs", "min", "max") and "t" not in each.vectors for each in moving),
        )

    def step_cost(self, method: str, order: int = 0) -> float:
        control = 30 + 10 * self.variables
        if METHODS[method].module == "taylor":
            terms = self.products * order * (order + 1) / 2 + (self.linear + 3 * self.variables) * order
            return control + 2 * self.evaluation + terms
        stages = STAGES[method]
        cost = control + stages * (self.evaluation + self.variables * stages / 2)
        if METHODS[method].stiff:  # the matrix is factorised in memory, at about three times the cost in registers
            cost += self.variables**3 + 3 * stages * self.variables**2
        return cost


def _cost(each: Expr) -> float:
    if each.op in TERMWISE or each.op == "mul":
        return 0.6  # most products fuse with a sum
    return DIVISION if each.op in ("div", "sqrt") else FUNCTION


def _band(rtol: float) -> Band:
    return next(band for band in BANDS if rtol >= band.tightest)


def taylor_order(rtol: float) -> int:
    return _band(rtol).order


def explicit_method(load: Workload, rtol: float, vectors: int = 0) -> str:
    """The fastest method while the problem is not stiff. Each tangent vector adds two products for one."""
    rival = "dop853" if rtol < TIGHT else "dopri5"
    series = load.step_cost("taylor", taylor_order(rtol))
    wins = series <= _band(rtol).advantage * load.step_cost(rival) and not load.kinked
    return "taylor" if wins and series * (1 + 2 * vectors) <= LARGEST_SERIES else rival


def stiff_handicap(load: Workload, method: str, rtol: float) -> float:
    """How many explicit steps one stiff step costs, or 1 if fewer. It grows as the square of the states."""
    return max(load.step_cost("rosenbrock") / load.step_cost(method, taylor_order(rtol)), 1)


def lane_width(variables: int) -> int:
    return register_width() * (2 if variables <= FEW_VARIABLES else 1)
