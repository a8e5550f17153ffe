"""A call's audio between RTP and the recognizer, and the scheduler that paces it."""
