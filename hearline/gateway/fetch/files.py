"""file: URIs, confined to the configured folders."""

import os
import stat
from pathlib import Path
from urllib.parse import unquote_to_bytes, urlsplit

from hearline.gateway.fetch.policy import FetchFailure, FetchPolicy, too_large


def read_file(uri: str, policy: FetchPolicy) -> bytes:
    if not policy.file_roots:
        raise FetchFailure("file: URIs are refused, because no folder is configured for them")
    try:
        return _read_regular_file(_confined_path(uri, policy), policy.max_bytes)
    except OSError as error:
        raise FetchFailure(f"cannot read the file: {error.strerror}") from error
    except ValueError:
        raise FetchFailure("the URI is malformed: its host or path is not valid") from None


def _confined_path(uri: str, policy: FetchPolicy) -> Path:
    parts = urlsplit(uri)
    if parts.netloc.lower() not in ("", "localhost") or not parts.path.startswith("/"):
        raise FetchFailure("a file: URI needs an absolute path on this machine, as in file:///folder/name")
    named = os.fsdecode(unquote_to_bytes(parts.path))
    # realpath gives up at a symlink loop and leaves the links after it unresolved, so it must be at rest.
    path = Path(os.path.realpath(named))
    at_rest = path == Path(os.path.realpath(path))
    # Roots are resolved each time: a deployment may point a "current" link at a new release.
    if not at_rest or not any(path.is_relative_to(os.path.realpath(root)) for root in policy.file_roots):
        raise FetchFailure("the file is outside the folders configured for file: URIs")
    return path


def _read_regular_file(path: Path, limit: int) -> bytes:
    checked = path.lstat()  # before opening, which blocks on a FIFO and can act on a device
    if not stat.S_ISREG(checked.st_mode):
        raise FetchFailure("it is not a regular file")
    if checked.st_size > limit:
        raise too_large(limit)
    with open(os.open(path, os.O_RDONLY | os.O_NONBLOCK | os.O_NOFOLLOW), "rb") as file:
        if not stat.S_ISREG(os.fstat(file.fileno()).st_mode):
            raise FetchFailure("it is not a regular file")
        data = file.read(limit + 1)
    if len(data) > limit:
        raise too_large(limit)
    return data
