"""Files from the Hugging Face hub, or the mirror that HF_ENDPOINT names.

huggingface_hub's own download throws away an unfinished file, so only its client is used.
"""

import hashlib
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import huggingface_hub
from huggingface_hub.utils import build_hf_headers  # type: ignore[attr-defined]

from hearline.progress import track
from hearline.recognizer.pulled.catalog import Part, PulledModelError

_MEGABYTE = 1 << 20
_TIMEOUT_SECONDS = 60
_MOST_FRUITLESS_TRIES = 3


class Unreachable(PulledModelError):
    """The hub does not answer, or does not give the files."""


@dataclass(frozen=True)
class RemoteFile:
    name: str
    url: str
    size: int
    etag: str


@dataclass(frozen=True)
class Snapshot:
    repository: str
    revision: str
    files: tuple[RemoteFile, ...]


def latest(part: Part) -> Snapshot:
    causes = []
    for repository in part.repositories:
        try:
            return _snapshot(repository, part.files)
        except Exception as error:  # the hub's errors and its HTTP client's share no other base class
            causes.append(f"{repository}: {_cause(error)}")
    raise Unreachable(
        f"cannot get {part.title} from {huggingface_hub.constants.ENDPOINT} ({'; '.join(causes)}). "
        "On a machine with no way there, use --from"
    )


def missing_bytes(file: RemoteFile, folder: Path) -> int:
    path = _place(file, folder)
    return file.size - (path.stat().st_size if path.exists() else 0)


def download(file: RemoteFile, folder: Path) -> Path:
    """Goes on from what `folder` already has of it."""
    path = _place(file, folder)
    folder.mkdir(exist_ok=True)
    path.touch()
    fruitless, least = 0, missing_bytes(file, folder)
    while least > 0:
        cause = "the answer was cut short"
        try:
            _append(file, path)
        except Unreachable as error:
            cause = str(error)
        if (missing := missing_bytes(file, folder)) < least:
            fruitless, least = 0, missing
        elif (fruitless := fruitless + 1) == _MOST_FRUITLESS_TRIES:
            raise Unreachable(f"the download of {file.name} stopped ({cause}). Pull again to go on with it")
    if not _is_intact(file, path):
        path.unlink()
        raise PulledModelError(f"{file.name} came with the wrong checksum. Pull again")
    return path


def _snapshot(repository: str, names: tuple[str, ...]) -> Snapshot:
    revision, files = "main", []
    for name in names:
        url = huggingface_hub.hf_hub_url(repository, name, revision=revision)
        found = huggingface_hub.get_hf_file_metadata(url, timeout=_TIMEOUT_SECONDS)
        if not found.commit_hash or not found.etag or found.size is None:
            raise Unreachable("the answer is not a model hub's; a proxy may be in the way")
        revision = found.commit_hash  # so that all the files are of one commit
        url = huggingface_hub.hf_hub_url(repository, name, revision=revision)
        files.append(RemoteFile(name, url, found.size, found.etag))
    return Snapshot(repository, revision, tuple(files))


def _place(file: RemoteFile, folder: Path) -> Path:
    """Named for its content, so that the start of one revision never gets the end of another."""
    return folder / hashlib.sha256(file.etag.encode()).hexdigest()


def _append(file: RemoteFile, path: Path) -> None:
    start = path.stat().st_size
    blocks = _blocks(file, start)
    if (megabytes := -(-(file.size - start) // _MEGABYTE)) > 1:
        blocks = track(blocks, f"Downloading {file.name}, {megabytes:,} MB", megabytes)
    with path.open("r+b") as output:
        for position, block in blocks:
            output.seek(position)
            output.write(block)


def _blocks(file: RemoteFile, start: int) -> Iterator[tuple[int, bytes]]:
    """Each with its position, which starts again at 0 if the server ignores ranges."""
    headers = (
        build_hf_headers() | {"Accept-Encoding": "identity"} | ({"Range": f"bytes={start}-"} if start else {})
    )
    try:
        with huggingface_hub.get_session().stream(
            "GET", file.url, headers=headers, timeout=_TIMEOUT_SECONDS, follow_redirects=True
        ) as response:
            response.raise_for_status()
            position = start if response.status_code == 206 else 0
            for block in response.iter_bytes(_MEGABYTE):
                yield position, block
                if (position := position + len(block)) > file.size:
                    return
    except Exception as error:  # as above
        raise Unreachable(_cause(error)) from error


def _is_intact(file: RemoteFile, path: Path) -> bool:
    """The hub's ETag is a large file's SHA-256, and a small one's Git object name."""
    if path.stat().st_size != file.size:
        return False
    if not re.fullmatch("[0-9a-f]{40}|[0-9a-f]{64}", file.etag):
        return True  # a mirror's own
    digest = hashlib.sha256() if len(file.etag) == 64 else hashlib.sha1(b"blob %d\0" % file.size)
    with path.open("rb") as content:
        return hashlib.file_digest(content, lambda: digest).hexdigest() == file.etag


def _cause(error: Exception) -> str:
    """By its status where it has one: the message may hold a signed URL."""
    if (response := getattr(error, "response", None)) is not None:
        return f"HTTP status {response.status_code}"
    return str(error).partition("\n")[0] or type(error).__name__
