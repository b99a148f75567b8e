"""Expression graphs and their transforms. Nothing here imports numba."""
