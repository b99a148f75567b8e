"""What a trajectory does in the long run."""
