"""Whisper (Radford et al., 2022): the second pass and the transcripts of languages other than English."""
