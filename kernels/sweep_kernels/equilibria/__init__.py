"""Finding every equilibrium with no guess, and ranking them."""
