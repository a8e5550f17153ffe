"""Hearline: an open speech recognition gateway for telephony."""

__version__ = "0.1.0"
