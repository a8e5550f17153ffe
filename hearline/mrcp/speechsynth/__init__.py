"""The speechsynth and basicsynth resources (RFC 6787 section 8)."""
