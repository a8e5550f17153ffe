"""PCM or codec parameters to mel-cepstra."""
