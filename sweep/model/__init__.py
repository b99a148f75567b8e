"""Reading `.ode` text into a Model, and the values that users give for it."""
