"""MRCP's messages, to and from bytes."""
