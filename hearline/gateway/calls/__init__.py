"""Calls: their admission, their sessions, their MRCP connections and their channels."""
