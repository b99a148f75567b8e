"""Models with exact answers that several test files share."""

import numpy as np

CUBIC = "x' = a + b*x - x^3\npar a=0, b=1\ninit x=-1"

# The origin is unstable inside a circle of radius r in (p, q). The cycles have period 2 pi and radius sqrt(m).
HOPF_IN_A_DISC = """
m = r^2 - (p - 0.31)^2 - (q + 0.27)^2
x' = m*x - y - x*(x^2 + y^2)
y' = x + m*y - y*(x^2 + y^2)
par p=0, q=-0.27, r=0.5
init x=1, y=0
"""

# The equilibrium (a, b/a) has a Hopf point at b = 1 + a^2, of frequency a. ux, uy and rate change the units.
BRUSSELATOR = """
u = x/ux
v = y/uy
x' = rate*ux*(a - (b + 1)*u + u^2*v)
y' = rate*uy*(b*u - u^2*v)
par a=1, b=1, ux=1, uy=1, rate=1
init x=1, y=1
"""

RING = """
x' = p*x - x^3 + c*(y + z)
y' = p*y - y^3 + c*(x + z)
z' = p*z - z^3 + c*(x + y)
par p=0, c=0.1
init x=-1, y=0, z=0
"""

# Bautin's normal form, r' = r (a + b r^2 - r^4), which also turns at the rate w - k x.
BAUTIN = """
R = x^2 + y^2
x' = x*(a + b*R - R^2) - y*(w - k*x)
y' = y*(a + b*R - R^2) + x*(w - k*x)
par a=0, b=1, w=1, k=0
init x=1, y=0
"""

BOGDANOV_TAKENS = "x' = y\ny' = a + b*x + x^2 - x*y\npar a=0, b=-1\ninit x=-1, y=0"

# Arditi and Ginzburg's predators. The origin is a pole. Inside, x = 1 - a (1 - m) and the trace is
# a (1 - m^2) - 1 - m (1 - m).
RATIO_DEPENDENT = "x' = x*(1 - x) - a*x*y/(x + y)\ny' = y*(x/(x + y) - m)\npar a=1, m=0.5\ninit x=0.5, y=0.5"


def listed(result):
    return [(point.type, *point.parameters.values()) for point in result.points]


def of_type(result, name):
    return [point for point in result.points if point.type == name]


def counts(result):
    """For each region: stable and unstable equilibria, then stable and unstable cycles."""
    return [(*region.equilibria.values(), *region.cycles.values()) for region in result.regions]


def nearest_on(result, kind, parameters):
    """The distance in units of the box to the nearest curve of a kind, that curve, and a way to interpolate there."""
    widths, found = np.ptp(list(result.ranges.values()), axis=1), []
    for curve in (each for each in result.curves if each.type == kind):
        offsets = np.column_stack([curve.parameters[name] - parameters[name] for name in result.ranges]) / widths
        chords = np.diff(offsets, axis=0)
        shares = np.clip(-(offsets[:-1] * chords).sum(axis=1) / ((chords**2).sum(axis=1) + 1e-300), 0, 1)
        gaps = np.linalg.norm(offsets[:-1] + shares[:, None] * chords, axis=1)
        place = gaps.argmin() + shares[gaps.argmin()]
        found.append((gaps.min(), curve, lambda values, place=place: np.interp(place, range(len(values)), values)))
    return min(found, key=lambda each: each[0])
