"""DTMF digits, from RFC 4733 events, SIP INFO and tones in the audio."""
