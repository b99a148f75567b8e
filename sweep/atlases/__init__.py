"""Scans of every pair of several parameters, with one overview and a page to explore them."""
