"""What is computed at one point of a scan."""
