"""Pair-matched trials: units are registered, matched as a cohort, then randomized together."""
