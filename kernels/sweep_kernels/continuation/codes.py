"""Numbers that the kernels of continuation and their callers share."""

import numpy as np

CORRECT, SETTLE, STEP = range(3)  # tasks
# The rows of `limits`. An unknown is measured in units of its own size, kept between FLOOR and CAP. It counts in
# lengths and angles if COUNTS is 1, and is taken as infinite beyond FAR.
FLOOR, CAP, COUNTS, FAR = range(4)
# The rows of `points` and `tangents` in a STEP: the first point of the path, the start of the step, and its end.
FIRST, START, END = range(3)
# The entries of `report`. LENGTH is given. The others are:
# ORIENTATION  the sign of det [DF; tangent], or 0 if Newton's method failed
# TURN         of the tangent, in radians
# MISS         the largest distance of an unknown that counts from its prediction; FURTHER_MISS, of any other
# ROOM         the least of the bounds, and BOUND its number
# REMOTENESS   the largest share of FAR
# TO_FIRST     the distance along the tangent to the first point, if that lies straight ahead, or else infinity
LENGTH, ORIENTATION, TURN, MISS, FURTHER_MISS, ROOM, BOUND, REMOTENESS, TO_FIRST = range(9)
REPORT_SIZE = 9

BLOCK = 8  # numbers that `elimination.solve_blocks` treats as one vector, on any processor


def padded(count: int) -> int:
    return -(-count // BLOCK) * BLOCK


def interval_matrix(size: int, sides: int) -> np.ndarray:
    """Room for one interval's equations: the unknowns and the right-hand sides each fill whole blocks."""
    width = padded(size) + padded(sides)
    room = np.empty(size * width + BLOCK)
    first = -room.ctypes.data // 8 % BLOCK  # a block that straddles two cache lines takes twice as long
    return room[first : first + size * width].reshape(size, width)
