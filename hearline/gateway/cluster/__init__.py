"""Several workers behind one address.

The supervisor holds every SIP dialog and MRCP connection, so whatever a client sends, and however it shares
its connections, reaches the worker that has the call. RTP and HTTP go to the workers directly.
"""
