"""Probes for load balancers and monitoring. They say nothing about any trial."""
