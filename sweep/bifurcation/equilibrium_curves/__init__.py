"""Curves in two parameters along which equilibria bifurcate. Each kind has its defining system in one file."""
