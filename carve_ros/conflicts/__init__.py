"""Where the ego's swept path meets an agent's route, and who has the right of way there."""
