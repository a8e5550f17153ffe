"""The time zone in which "today" is reckoned."""

import os
import time
import zoneinfo
from pathlib import Path


def checked_zone(name: str) -> str:
    """The C library would take a zone that it cannot find for UTC."""
    try:
        zoneinfo.ZoneInfo(name)
        _file_of(name)
    except (LookupError, ValueError, OSError):
        raise ValueError(
            f"{name!r} is not in the system's time zone database; give a name such as America/Chicago"
        ) from None
    return name


def use_zone(name: str) -> None:
    """For this process and those that it starts, so that builtins and the `Date` of tags agree."""
    os.environ["TZ"] = f":{_file_of(name)}"
    time.tzset()


def _file_of(name: str) -> Path:
    for folder in zoneinfo.TZPATH:
        if (path := Path(folder, name)).is_file():
            return path
    raise LookupError(name)
