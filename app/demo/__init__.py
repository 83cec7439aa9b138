"""Plays a trial against a real server, through nothing but its HTTP API."""
