"""The Model, where models come from, and the values that users give for them."""
