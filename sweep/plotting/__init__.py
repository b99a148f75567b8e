"""The toolkit that all pictures share. Each capability draws its own pictures with it."""
