"""How the ego and the agents move along their paths in time."""
