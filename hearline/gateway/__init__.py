"""SIP, RTP, MRCP connections and HTTP. The only package with sockets."""
