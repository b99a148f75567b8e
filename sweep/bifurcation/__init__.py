"""Bifurcation diagrams: branches of equilibria, cycles, and curves in two parameters."""
