"""The one table of problems that every integrator is given."""

import itertools
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sweep.model.catalogue import load_model
from sweep.model.model import Model
from sweep.model.values import Values, read_values

LORENZ = """
x' = sigma*(y - x)
y' = rho*x - y - x*z
z' = x*y - beta*z
par sigma=10, rho=28, beta=2.6666666666666665
init x=1, y=1, z=1
"""

MORRIS_LECAR = """
minf = (1 + tanh((V - V1)/V2))/2
winf = (1 + tanh((V - V3)/V4))/2
V' = (Iapp - gL*(V - VL) - gK*w*(V - VK) - gCa*minf*(V - VCa))/C
w' = phi*(winf - w)*cosh((V - V3)/(2*V4))
par Iapp=100, phi=0.04, gCa=4.4, V3=2, V4=30, gK=8, gL=2, VCa=120, VK=-84, VL=-60, V1=-1.2, V2=18, C=20
init V=-20, w=0.1
"""


def food_web(plants: int = 8, grazers: int = 7, hunters: int = 5) -> str:
    """Three levels. Each consumer eats three species of the level below, with a saturating response."""
    levels = [
        [f"{name}{i}" for i in range(count)] for name, count in zip("bgh", (plants, grazers, hunters), strict=True)
    ]
    growth = {name: f"{1 + 0.05 * i:g}*(1 - {name}/K)" for i, name in enumerate(levels[0])}
    lines = ["par K=2, attack=0.5"]
    for level, (prey, consumers) in enumerate(itertools.pairwise(levels), start=1):
        for i, name in enumerate(consumers):
            diet = {prey[(i + 2 * k) % len(prey)]: share for k, share in enumerate((0.5, 0.3, 0.2))}
            lines.append(f"food_{name} = " + " + ".join(f"{share}*{eaten}" for eaten, share in diet.items()))
            lines.append(f"rate_{name} = attack/(1 + 0.6*food_{name})")
            growth[name] = f"0.6*rate_{name}*food_{name} - {(0.1 + 0.005 * i) / level:g} - 0.02*{name}"
            for eaten, share in diet.items():
                growth[eaten] += f" - {share}*rate_{name}*{name}"
    return "\n".join([*lines, *(f"{name}' = {name}*({rate})\ninit {name}=0.5" for name, rate in growth.items())])


def food_chain(species: int) -> str:
    """Each species eats the one below, with a saturating response."""
    return f"""
x1' = x1*(r - x1/K) - a*x1*x2/(1 + h*x1)
x[2..{species - 1}]' = e*a*x[j-1]*x[j]/(1 + h*x[j-1]) - m*x[j] - 0.05*x[j]^2 - a*x[j]*x[j+1]/(1 + h*x[j])
x{species}' = e*a*x{species - 1}*x{species}/(1 + h*x{species - 1}) - m*x{species} - 0.05*x{species}^2
par r=1, K=3, a=1, h=0.3, e=0.8, m=0.05
init x[1..{species}]=0.5
"""


@dataclass(frozen=True)
class Case:
    name: str
    source: str
    ranges: tuple[str, str]
    t_end: float
    errors: tuple[float, ...]  # the largest errors at which solvers are compared
    stiff: bool = False
    side: int = 128

    @cached_property
    def model(self) -> Model:
        return load_model(self.source)

    @property
    def axes(self) -> list[str]:
        return [f"{each}:{self.side}" for each in self.ranges]

    @cached_property
    def values(self) -> Values:
        return read_values(self.model, self.axes)

    @cached_property
    def grid(self) -> np.ndarray:
        """(point, axis)"""
        return np.array(list(itertools.product(*(axis.values for axis in self.values.axes))))

    @property
    def start(self) -> np.ndarray:
        return self.values.inputs[len(self.model.parameters) :]


CASES = (
    Case("rhino-tiger", "rhino-tiger", ("P=0:30", "a=5:30"), 100, (1e-6, 1e-9)),
    Case("Lorenz", LORENZ, ("rho=24:32", "sigma=9:11"), 10, (1e-6, 1e-9)),
    Case("Morris-Lecar", MORRIS_LECAR, ("Iapp=100:200", "phi=0.02:0.06"), 1000, (1e-6, 1e-9)),
    Case("tiger-deer-rhino", "tiger-deer-rhino", ("c=10:30", "g=5:15"), 17, (1e-6,), stiff=True),
    Case("food web, 20 states", food_web(), ("K=1:4", "attack=0.3:1"), 200, (1e-6, 1e-9)),
)
