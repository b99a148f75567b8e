"""The numerics that several capabilities share: integration, equilibria and their stability."""
