"""Receives RTP: packets in, and ordered audio, gaps and digits out."""
