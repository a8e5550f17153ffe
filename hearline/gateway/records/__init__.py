"""A record of each recognition, in SQLite."""
