"""Single trajectories: computing them, and their files."""
