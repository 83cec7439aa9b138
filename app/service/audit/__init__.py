"""The hash-chained audit trail, through which every change to a trial is written."""
