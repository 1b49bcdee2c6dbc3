"""The paper's evaluation: episodes from recorded traffic, ablations, metrics and stress sets."""
