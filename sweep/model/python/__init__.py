"""Models and observables from Python functions and SymPy expressions."""
