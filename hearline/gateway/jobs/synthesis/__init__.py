"""Runs the synthesizer in a child process, behind a queue and a cache."""
