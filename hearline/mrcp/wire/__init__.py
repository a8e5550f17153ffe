"""MRCPv2's messages, to and from bytes."""
