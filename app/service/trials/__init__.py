"""A trial, its status and the versions of its protocol."""
