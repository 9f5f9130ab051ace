"""What a run cost and why, from its database alone."""
