"""False alarms and power of comparisons and monitors, on simulated networks."""
