"""SIP (RFC 3261), in its layers: message, transport, transaction, dialog, user agent."""
