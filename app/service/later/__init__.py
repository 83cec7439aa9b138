"""Draws after the first: a second arm, a costly measurement, or the day of a visit."""
