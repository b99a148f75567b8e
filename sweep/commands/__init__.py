"""The public functions that compute, save and draw, one for each command."""
