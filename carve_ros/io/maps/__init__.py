"""Lanelet2 maps: read, mended and indexed once, so that a cycle only looks things up."""
