"""The ego's path, and the zones in which it meets an agent's route."""
