"""The speechrecog and dtmfrecog resources (RFC 6787 section 9)."""
