"""Working models for the mean outcome, Q(a, W)."""
