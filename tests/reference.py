"""Finds the reference material that lies beside the checkout, and other optional things."""

import os
import shutil
from pathlib import Path

import pytest

SHARED = Path(os.environ.get("HEARLINE_SHARED", Path(__file__).resolve().parents[2] / "shared"))


def shared(relative):
    """The path of a reference file or folder; skips the test where it is absent."""
    path = SHARED / relative
    if not path.exists():
        pytest.skip(f"needs the reference material ../shared/{relative}")
    return path


def program(name):
    """The path of a program; skips the test where it is not installed."""
    return shutil.which(name) or pytest.skip(f"needs {name} on the PATH")
