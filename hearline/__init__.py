"""Hearline: an open speech recognition gateway for telephony."""

import os

__version__ = "0.1.0"

# onnxruntime reports to its maker unless this is set before it is imported.
os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")
