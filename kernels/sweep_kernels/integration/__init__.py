"""Steppers, step control, the one time loop, and the observers that ride on it."""
