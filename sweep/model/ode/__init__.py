"""XPPAUT's `.ode` format: the parser and the printer."""
