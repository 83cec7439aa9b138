"""The allocation probabilities in force, and their history."""
