"""The sites of a trial and their progress."""
