"""Plays recordings and bags as the certifier's inputs, live or into a bag."""
