"""What the ego does if it may not go on."""
