"""The recorder resource (RFC 6787 section 10)."""
