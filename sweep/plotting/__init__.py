"""Pictures of stored and computed results."""
