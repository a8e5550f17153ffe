"""RTSP (RFC 2326), as far as it carries MRCPv1 (RFC 4463)."""
