"""Which parameter matters, for what: at one point, at a threshold, and over a box of values."""
