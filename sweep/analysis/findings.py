"""The parts of an analysis."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from sweep.model.model import Model


@dataclass(frozen=True)
class Formula:
    text: str
    latex: str

    def __str__(self) -> str:
        return self.text


Matrix = tuple[tuple[Formula, ...], ...]


@dataclass(frozen=True)
class Inequality:
    """`formula > 0`, and the formula's value at the given parameters (NaN if it has no real one)."""

    formula: Formula
    value: float
    holds: bool


@dataclass(frozen=True)
class Linearisation:
    """In symbols. A state's name stands for its value at the equilibrium."""

    jacobian: Matrix
    coefficients: tuple[Formula, ...] = ()  # a1 ... an of the characteristic polynomial; none if they are too long
    factored: Formula | None = None  # the polynomial, if it has factors
    hopf: Formula | None = None  # the Hurwitz determinant of order n - 1
    hopf_excluded: bool = False  # that determinant never changes sign


@dataclass(frozen=True)
class Solution:
    """A symbolic solution of f(x) = 0.

    A state's formula may use the names of other states, which then stand for their own formulas.
    It is in closed form when `unknowns` is empty. Otherwise the states are given in terms of those, which are roots of
    `equations`; with fewer equations than unknowns, it is a continuum.
    """

    state: dict[str, Formula]
    unknowns: tuple[str, ...]
    equations: tuple[Formula, ...]
    sign_changes: int | None  # in the coefficients of the one equation, if it is a polynomial
    positive_if: tuple[Inequality, ...]  # all hold exactly when the states that are not zero are real and positive
    never_positive: bool
    value: dict[str, float] | None  # if it is closed, real and finite at the given values
    linearisation: Linearisation | None = None


@dataclass(frozen=True)
class Equations:
    """The model in symbols, after its conservation laws are used."""

    rates: tuple[Formula, ...]
    eliminated: dict[str, Formula]
    faces: dict[str, Formula]  # each state's rate where that state is zero
    jacobian: Matrix | None = None


@dataclass(frozen=True)
class Invariance:
    """Whether solutions that start in the nonnegative orthant stay there."""

    invariant: bool
    basis: str  # "proved", "sampled" or "counterexample"
    leaving: str | None = None  # the state that turns negative
    point: dict[str, float] | None = None  # and where


@dataclass(frozen=True)
class Criterion:
    """A Routh-Hurwitz condition: the coefficient or determinant `name` is positive."""

    name: str
    value: float
    holds: bool


@dataclass(frozen=True)
class Descartes:
    """Sign changes in p(s) and p(-s): the numbers of positive and negative real roots, plus an even number."""

    positive: int
    negative: int


@dataclass(frozen=True)
class Hopf:
    determinant: float  # the Hurwitz determinant of order n - 1, which is zero at a Hopf point
    frequency: float | None  # of a pair of eigenvalues on the imaginary axis
    crossing_speeds: dict[str, float]  # how each parameter that moves that pair changes its real part
    holds: bool  # one pair is on the axis, alone, and some parameter moves it across


@dataclass(frozen=True)
class QuadraticLyapunov:
    """V = d' P d and dV/dt = -d' Q d to leading order, where d is the displacement from the equilibrium."""

    matrix: np.ndarray  # P
    minors: tuple[float, ...]  # leading principal minors of P
    decay_minors: tuple[float, ...]  # and of Q
    verified: bool  # all are positive, in exact arithmetic


@dataclass(frozen=True)
class LogarithmicLyapunov:
    """V = sum c (x - x* - x* ln(x/x*)), with the term c x for an absent species."""

    verdict: str  # "globally_stable", "conserved", "stable" or "inconclusive"
    basis: str  # "proved" or "sampled"
    reason: str
    weights: dict[str, float]


@dataclass(frozen=True)
class Stability:
    """One equilibrium at the given values. Where the equations have no derivative, only the first fields are set."""

    state: dict[str, float]
    stability: str  # "stable", "unstable", "nonhyperbolic", "undefined" or "undecided"
    type: str  # "node", "focus", "saddle", "saddle-focus", "centre", "degenerate" or "undefined"
    hyperbolic: bool
    solution: int | None  # its place among the symbolic solutions
    jacobian: np.ndarray
    eigenvalues: np.ndarray
    coefficients: tuple[float, ...] = ()  # a1 ... an
    routh_hurwitz: tuple[Criterion, ...] = ()
    descartes: Descartes | None = None
    hopf: Hopf | None = None
    lyapunov: QuadraticLyapunov | None = None
    global_stability: LogarithmicLyapunov | None = None


@dataclass(frozen=True)
class Onset:
    """The bifurcation at R0 = 1, which `parameter` reaches at `value`."""

    direction: Literal["forward", "backward"]
    parameter: str
    value: float
    coefficient: float  # a in z' = a z², for a small infection of total size z; above zero if it is backward


@dataclass(frozen=True, kw_only=True)
class NextGeneration:
    """The formulas behind R0, as far as they were worked out. A state's name stands for its disease-free value."""

    formula: Formula | None = None
    new_infections: dict[str, Formula] = field(default_factory=dict)
    transitions: dict[str, Formula] = field(default_factory=dict)
    disease_free_formulas: dict[str, Formula] = field(default_factory=dict)
    F: Matrix | None = None
    V: Matrix | None = None


@dataclass(frozen=True, kw_only=True)
class Reproduction(NextGeneration):
    value: float  # NaN if there is none, and a note then says why
    infected: tuple[str, ...]
    disease_free: dict[str, float]  # the uninfected states that R0 depends on
    bifurcation: str | None  # the direction of `onset`
    onset: Onset | None
    notes: tuple[str, ...]


@dataclass(frozen=True)
class Findings:
    """`equilibria` and `invariance` hold at the given values. `equations` and `solutions` are in symbols."""

    model: Model
    parameters: dict[str, float]
    domain: str
    variables: tuple[str, ...]  # the states that no conservation law determines: the rows of each Jacobian
    symbols: tuple[str, ...]  # the parameters that formulas keep as symbols
    conserved: tuple[str, ...]
    invariance: Invariance
    equations: Equations | None
    solutions: tuple[Solution, ...]
    complete: bool  # whether `solutions` holds every solution, for typical values of the symbols
    equilibria: tuple[Stability, ...]
    notes: tuple[str, ...]
    reproduction_number: Reproduction | None = None  # if infected states were named
