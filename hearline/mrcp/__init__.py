"""MRCPv2 (RFC 6787) with no sockets, threads or clock: bytes and the time in, actions and deadlines out."""
