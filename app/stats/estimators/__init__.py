"""Estimates with their influence values, and the inference that follows from those."""
