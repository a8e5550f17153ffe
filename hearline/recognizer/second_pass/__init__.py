"""The second pass: larger models that hear a whole utterance."""
