"""Where Hearline keeps what it stores, unless a setting says otherwise."""

import os
from pathlib import Path


def data_folder() -> Path:
    return Path(
        os.environ.get("XDG_DATA_HOME") or os.path.expanduser("~/.local/share"), "hearline"
    ).absolute()
