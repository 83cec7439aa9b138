"""Patient files, in and out."""
