"""The folder of pulled models. Looking one up imports nothing heavy.

No installed file is ever written to: a model is replaced or removed by renaming its folder. So a process
that has a model mapped keeps the one that it loaded.
"""

import fcntl
import os
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from hearline.data_folder import data_folder
from hearline.recognizer.pulled.catalog import PulledModelError, model_named
from hearline.recognizer.pulled.record import Damaged, read_record

VARIABLE = "HEARLINE_MODELS"


def root() -> Path:
    if chosen := os.environ.get(VARIABLE):
        return Path(os.path.expanduser(chosen)).absolute()
    return data_folder() / "models"


def installed(name: str) -> Path | None:
    """The model's folder, unchecked."""
    # The second is there only between the two renames of a replacement, or if a crash came between them.
    return next(filter(os.path.isdir, (root() / name, _hidden(name, "previous"))), None)


def require(name: str, checksums: bool = False) -> Path:
    """The model's folder, if each file has its size. `checksums` also reads them, at about 1 GB a second."""
    command = f"`hearline models pull {name}`"
    folder = installed(name)
    if folder is None:
        raise PulledModelError(f"the model {name!r} is not in {root()}. Run {command}")
    try:
        for part in read_record(folder, name):
            part.check(folder, checksums)
    except Damaged as error:
        raise Damaged(f"the model {name!r} is damaged: {error}. Run {command}") from error
    return folder


def remove(name: str, waiting: Callable[[], None] = lambda: None) -> bool:
    """Also deletes an unfinished download. Returns whether there was anything."""
    name = model_named(name).name
    if not os.path.isdir(root()):
        return False
    with Change(name).locked(waiting) as change:
        found = [path for path in (change.folder, change.downloads) if os.path.lexists(path)]
        for path in found:
            path.rename(change.staging)
            _delete(change.staging)
    return bool(found)


class Change:
    """The places that a pull or a removal works in. All are on the model's own file system."""

    def __init__(self, name: str) -> None:
        self._name = name
        self.folder = root() / name
        self.downloads = _hidden(name, "downloads")
        """Kept after a failure, for the next pull to go on with."""
        self.staging = _hidden(name, "staging")
        self.scratch = _hidden(name, "scratch")
        self._previous = _hidden(name, "previous")

    @contextmanager
    def locked(self, waiting: Callable[[], None]) -> Iterator["Change"]:
        """One change to a model at a time. `waiting` is called if another has to end first."""
        try:
            self.folder.parent.mkdir(parents=True, exist_ok=True)
            with _hidden(self._name, "lock").open("a") as lock:
                try:
                    fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
                except BlockingIOError:
                    waiting()
                    fcntl.flock(lock, fcntl.LOCK_EX)
                self._tidy()
                try:
                    yield self
                finally:
                    self._tidy()
        except OSError as error:
            place = error.filename or self.folder.parent
            raise PulledModelError(
                f"cannot change the model {self._name!r}: {place}: {error.strerror or error}. "
                f"{VARIABLE} can name another folder for models"
            ) from error

    def commit(self) -> None:
        """Makes `staging` the model."""
        for path in (*self.staging.rglob("*"), self.staging):
            _flush(path)
        if os.path.lexists(self.folder):
            self.folder.rename(self._previous)
        self.staging.rename(self.folder)
        _flush(self.folder.parent)
        _delete(self.downloads)

    def _tidy(self) -> None:
        if os.path.lexists(self._previous) and not os.path.lexists(self.folder):
            self._previous.rename(self.folder)
        for path in (self._previous, self.staging, self.scratch):
            _delete(path)


def _hidden(name: str, role: str) -> Path:
    return root() / f".{name}.{role}"


def _delete(path: Path) -> None:
    """Of a link to a model elsewhere, only the link."""
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)


def _flush(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
