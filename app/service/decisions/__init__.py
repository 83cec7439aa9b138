"""What the monitoring committee decides."""
