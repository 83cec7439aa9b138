"""Analyses: when one is due, the worker that runs it, and its permanent record."""
