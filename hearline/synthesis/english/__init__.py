"""English text to words, and words to the phonemes of a Piper voice."""
