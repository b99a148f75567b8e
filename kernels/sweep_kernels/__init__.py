"""The numerics of sweep. Knows numba and NumPy, and nothing of names or pictures. Internal."""
