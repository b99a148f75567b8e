"""Curves in two parameters along which cycles bifurcate. Each kind has its defining system in one file."""
