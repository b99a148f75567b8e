"""The regions into which the curves cut a box of two parameters, and what lives in each."""
