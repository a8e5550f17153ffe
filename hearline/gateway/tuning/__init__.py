"""Tuning a grammar from the records of its calls. All of it blocks, so never on the event loop."""
