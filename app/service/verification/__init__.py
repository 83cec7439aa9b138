"""Rechecks a trial from what is stored, in a database or in an archive."""
