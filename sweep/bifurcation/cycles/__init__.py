"""Periodic orbits: computing one, following a branch of them, and finding all branches along a range."""
