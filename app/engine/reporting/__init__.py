"""Writes the first run of a review as the `Analysis` that people read."""
