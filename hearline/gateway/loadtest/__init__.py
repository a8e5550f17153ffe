"""Drives many real calls against a server, to find how many it can carry."""
