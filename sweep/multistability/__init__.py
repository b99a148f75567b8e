"""`sweep.outcomes`: every attractor at one point."""
