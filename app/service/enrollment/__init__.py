"""Randomization."""
