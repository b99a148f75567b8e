"""Starts to run single phases on, and a model whose attractors are known exactly."""

from functools import cache

import numpy as np

from sweep.attractors.classifier import PHASES, Classifier
from sweep.attractors.found import KINDS
from sweep.attractors.progress import Phase
from sweep.model.catalogue import load_model
from sweep.solvers.options import SolverOptions
from sweep.solvers.points import Points

# r' = r (a + b r² + c r⁴), turning at the rate w + s r². The species z grows per head at d + x - z.
RINGS = """
q = x^2 + y^2
g = a + b*q + c*q^2
x' = g*x - (w + s*q)*y
y' = g*y + (w + s*q)*x
z' = z*(d + x - z)
par a=1, b=-1, c=0, w=1, s=0, d=-1
init x=0.5, y=0, z=0
"""


@cache
def classifier(text, domain="real", **options):
    return Classifier(load_model(text), SolverOptions(rtol=1e-9, **options), domain)


def points_of(model, **values):
    columns = np.array(np.broadcast_arrays(*map(np.atleast_1d, values.values())), dtype=float)
    return Points(np.array(model.defaults), tuple(map(model.index, values)), columns)


def classify(text, domain="real", **values):
    own = classifier(text, domain)
    return own.classify(points_of(own.model, **values), np.zeros(1, np.int64))


def kinds(found):
    return [KINDS[kind] for kind in found.kind]


def begin(text, **values):
    own = classifier(text)
    with np.errstate(all="ignore"):
        return own.begin(points_of(own.model, **values), np.zeros(1, np.int64))


def run(progress, phase):
    """One phase, on every start that is not done."""
    with np.errstate(all="ignore"):
        PHASES[phase](progress, np.flatnonzero(progress.phase != Phase.DONE))
    return [Phase(each) for each in progress.phase]
