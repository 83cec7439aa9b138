"""What the monitoring committee sees: the dashboard and the report of a look."""
