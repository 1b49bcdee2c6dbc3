"""Checks a certificate against its scene. It shares no code with what made the certificate."""
