"""Signed notices, sent from a durable outbox."""
