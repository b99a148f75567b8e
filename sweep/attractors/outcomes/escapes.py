"""Telling the starts that run away, long before they overflow.

An orbit that spirals out to infinity turns ever faster, so following it to 1e50 may take any number of steps.
"""

import numpy as np

OUTSIDE = 2.0  # times the size of all that is known at a point: the box, the equilibria and the attractors
FAR = 100.0
DOUBLINGS = 4  # seen in separate rounds, all beyond FAR, with no return to the inside
PATIENCE = 6.0  # an orbit that has not doubled again within this many times its steps so far has stopped leaving


class Escapes:
    def __init__(self, count: int) -> None:
        self.mark = np.zeros(count)  # each orbit's size when it last doubled, or 0 until it is seen outside
        self.marked_at = np.zeros(count)  # its steps by then
        self.doublings = np.zeros(count, int)

    def note(self, which: np.ndarray, size: np.ndarray, steps: np.ndarray) -> np.ndarray:
        """Take these orbits' sizes at the end of a round, and tell which of them have run away."""
        doubled = (size > OUTSIDE) & (size >= 2 * self.mark[which])
        self.mark[which[doubled]], self.marked_at[which[doubled]] = size[doubled], steps[doubled]
        self.doublings[which] = (self.doublings[which] + (doubled & (size > FAR))) * (size > OUTSIDE)
        return self.doublings[which] >= DOUBLINGS

    def leaving(self, steps: np.ndarray) -> np.ndarray:
        """Which orbits are outside and still growing. They are worth following on."""
        return steps < PATIENCE * self.marked_at
