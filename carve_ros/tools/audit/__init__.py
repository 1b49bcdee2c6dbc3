"""Replays bags through the exact solver and the verifier, and reports what they find."""
