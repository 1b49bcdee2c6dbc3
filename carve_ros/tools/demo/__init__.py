"""A junction and traffic of our own, and the demo that runs them through live nodes."""
