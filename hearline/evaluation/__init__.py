"""Channel simulation, scoring and reports."""
