"""Reported outcomes, and those still owed."""
