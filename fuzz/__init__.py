"""Coverage-guided fuzzing of the parsers that face the network. See `python -m fuzz --help`."""
