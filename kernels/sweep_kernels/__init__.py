"""The numerics of sweep. Knows numba and NumPy, and nothing of names or pictures. Internal."""

# Raised whenever a change moves the bits of a scan's results, so that a resumed scan can report the mix.
NUMERICS_VERSION = 2
