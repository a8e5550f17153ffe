"""Runs the second pass in processes of its own, so that it can be late, or die, at no cost to a call."""
