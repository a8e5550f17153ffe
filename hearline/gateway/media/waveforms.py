"""Keeps saved waveforms for a while, under names that cannot be guessed."""

import logging
import os
import re
import secrets
import threading
import time
from dataclasses import dataclass
from pathlib import Path

from hearline.codecs import SAMPLE_RATE
from hearline.compiled import Pcm
from hearline.errors import HearlineError
from hearline.gateway.config.settings import Waveforms
from hearline.grammar import Document
from hearline.mrcp.actions import Waveform
from hearline.mrcp.waveforms import bare_type, encode_waveform

log = logging.getLogger(__name__)

PATH = "/v1/waveforms/"

# The name of a headerless file says what it holds, so the folder needs no index.
_TAGS = {
    "audio/basic": "-ulaw",
    "audio/pcmu": "-ulaw",
    "audio/x-alaw-basic": "-alaw",
    "audio/pcma": "-alaw",
    "audio/l16": "-l16",
}
_WAV = ".wav"
_TYPES = {_WAV: "audio/x-wav"} | {tag: media_type for media_type, tag in reversed(_TAGS.items())}
_NAME = re.compile(r"hearline-[0-9a-f]{32}(\.wav|-ulaw|-alaw|-l16)")
_RETRY_SECONDS = 1.0


class WaveformError(HearlineError):
    """The folder for waveforms cannot be used."""


@dataclass(frozen=True, slots=True)
class _Entry:
    saved: float
    size: int
    content: bytes | Path


class WaveformStore:
    """Thread-safe, and blocking. The oldest waveforms go when they pass the age or the space allowed."""

    def __init__(self, settings: Waveforms) -> None:
        self._settings = settings
        self._entries: dict[str, _Entry] = {}
        self._undeleted: dict[Path, int] = {}
        """The sizes of files that are past their time and could not be deleted. They still take room."""
        self._retry_at = 0.0
        self._size = 0
        self._lock = threading.Lock()
        if settings.directory:
            self._adopt(settings.directory)

    def save(self, pcm: Pcm, media_type: str, base_url: str) -> Waveform:
        data = encode_waveform(pcm, media_type)
        if len(data) > self._settings.max_bytes:
            raise WaveformError("the waveform is larger than waveforms.max_bytes")
        name = f"hearline-{secrets.token_hex(16)}{_TAGS.get(bare_type(media_type), _WAV)}"
        self.keep(name, data)
        return Waveform(base_url.rstrip("/") + PATH + name, len(data), len(pcm) / SAMPLE_RATE)

    def keep(self, name: str, data: bytes) -> None:
        directory = self._settings.directory
        self.expire()
        with self._lock:
            if self._undeleted and sum(self._undeleted.values()) + len(data) > self._settings.max_bytes:
                raise WaveformError("waveforms that cannot be deleted fill waveforms.max_bytes")
        content = self._write(directory / name, data) if directory else data
        self._add(name, _Entry(time.time(), len(data), content))
        self.expire()

    def read(self, name: str) -> bytes | None:
        """A file need not be ours: several servers may share the folder."""
        self.expire()
        if (entry := self._entries.get(name)) and isinstance(entry.content, bytes):
            return entry.content
        if self._settings.directory is None:
            return None
        path = self._settings.directory / name
        try:
            is_kept = entry or path.stat().st_mtime > time.time() - self._settings.keep_seconds
            return path.read_bytes() if is_kept and path not in self._undeleted else None
        except FileNotFoundError:
            return None

    def document(self, uri: str) -> Document | None:
        """By its name, or by the whole URI, which a client may hand back as Input-Waveform-URI."""
        name = uri.rpartition(PATH)[2]
        match = _NAME.fullmatch(name)
        data = self.read(name) if match else None
        return Document(data, uri, _TYPES[match[1]]) if match and data is not None else None

    def erase(self, name: str) -> bool:
        """False if it is not among ours."""
        with self._lock:
            entry = self._entries.pop(name, None)
            if entry and isinstance(entry.content, Path):
                self._delete(entry.content, entry.size)
            elif entry:
                self._size -= entry.size
        return entry is not None

    def expire(self) -> None:
        oldest_kept = time.time() - self._settings.keep_seconds
        with self._lock:
            if self._undeleted and time.monotonic() >= self._retry_at:
                self._retry_at = time.monotonic() + _RETRY_SECONDS
                for path, size in list(self._undeleted.items()):
                    self._delete(path, size)
            while self._entries:
                name, entry = next(iter(self._entries.items()))
                if entry.saved > oldest_kept and self._size <= self._settings.max_bytes:
                    break
                del self._entries[name]
                if isinstance(entry.content, Path):
                    self._delete(entry.content, entry.size)
                else:
                    self._size -= entry.size

    def _delete(self, path: Path, size: int) -> None:
        """With the lock held."""
        try:
            path.unlink(missing_ok=True)
        except OSError as error:
            if not self._undeleted:
                log.error(
                    "waveforms in %s cannot be deleted, and are tried again: %s", path.parent, error.strerror
                )
            self._undeleted[path] = size
            return
        self._size -= size
        if self._undeleted.pop(path, None) is not None and not self._undeleted:
            log.info("the overdue waveforms in %s are deleted", path.parent)

    def _write(self, path: Path, data: bytes) -> Path:
        try:
            path.touch(0o600)
            path.write_bytes(data)
        except OSError as error:
            if os.path.exists(path):
                with self._lock:
                    self._size += len(data)
                    self._delete(path, len(data))
            raise WaveformError(f"cannot write to {path.parent}: {error.strerror}") from None
        return path

    def _add(self, name: str, entry: _Entry) -> None:
        with self._lock:
            self._entries[name] = entry
            self._size += entry.size

    def _adopt(self, directory: Path) -> None:
        """Waveforms from before a restart expire like any other. Files of other names are never touched."""
        try:
            directory.mkdir(mode=0o700, parents=True, exist_ok=True)
            found = [(path.stat(), path) for path in directory.iterdir() if _NAME.fullmatch(path.name)]
        except OSError as error:
            raise WaveformError(f"cannot keep waveforms in {directory}: {error.strerror}") from None
        if not os.access(directory, os.W_OK):
            raise WaveformError(f"cannot keep waveforms in {directory}: it is not writable")
        for status, path in sorted(found, key=lambda pair: pair[0].st_mtime):
            self._add(path.name, _Entry(status.st_mtime, status.st_size, path))
