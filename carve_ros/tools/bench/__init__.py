"""Benchmarks, and the rivals that they measure against."""
