"""Phase portraits: the equilibria, nullclines, separatrices and cycles at one point of parameter space."""
