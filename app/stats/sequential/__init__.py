"""Group-sequential testing by error spending."""
