"""Routes, roles, and every assumption about how others move."""
