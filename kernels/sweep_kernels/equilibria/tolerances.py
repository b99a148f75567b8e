"""The tolerances that the kernels share with the NumPy code around them."""

ROUNDING = 2e-15  # a rate below this share of the size of its terms is zero: about ten roundings
SAME_ROOT = 1e-6  # roots closer than this, relative to their size, are one: a double root is known to 1e-8 only
WIDEST_ERROR = 1e-3  # the most that a root's error is taken to be, relative to its size: a fivefold root has this much
TINY = 1e-150  # added to a size before dividing by it: the quotient is then finite, and so is its square
