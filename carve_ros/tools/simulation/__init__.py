"""Closed-loop trials: an ego that moves only on the advice, among drivers that SUMO drives."""
