"""The published studies behind the built-in models, computed afresh through the public functions."""
