"""The WebSocket protocols of other platforms, each put in terms of our own stream."""
