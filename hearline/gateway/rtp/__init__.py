"""Receives RTP: packets in, and ordered audio, gaps and keys out."""
