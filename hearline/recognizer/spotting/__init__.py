"""Keyword spotting in recordings."""
