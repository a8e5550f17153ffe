"""Finds a folder for compiled kernels when the installation cannot be written to."""

import contextlib
import os
import shutil
import stat
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path

from numba.core import config
from numba.core.caching import UserProvidedCacheLocator

from hearline.kernel_sources import PACKAGE

_SHARED_FOLDERS = ("/var/tmp", "/tmp", "/dev/shm")  # The first outlasts a reboot.


def prepare() -> bool:
    """Whether kernels can be kept. numba refuses to define one that it is to cache and cannot."""
    if config.CACHE_DIR and _is_writable(Path(config.CACHE_DIR)):
        return True
    if _is_writable(PACKAGE / "__pycache__"):
        return True
    # Each installation has its own, so that after an upgrade the installer's kernels are copied again.
    installation = f"kernels-{int((PACKAGE / '__init__.py').stat().st_mtime)}"
    for place in _places():
        if _is_writable(folder := place / installation):
            _copy_installed_kernels(folder)
            # numba reads its variables again whenever one of them has changed.
            config.CACHE_DIR = os.environ["NUMBA_CACHE_DIR"] = str(folder)
            return True
    warnings.warn(
        "no folder can keep compiled kernels, so every start is slow; set NUMBA_CACHE_DIR", stacklevel=1
    )
    return False


def _places() -> Iterator[Path]:
    if of_systemd := os.environ.get("CACHE_DIRECTORY"):
        yield Path(of_systemd.partition(":")[0])
    of_user = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))
    if of_user.is_absolute():
        yield of_user / "hearline"
    for shared in filter(None, (os.environ.get("TMPDIR"), *_SHARED_FOLDERS)):
        if _is_private(own := Path(shared, f"hearline-{os.geteuid()}")):
            yield own


def _is_private(folder: Path) -> bool:
    """Kernels are code, so a folder that another user could have filled is never read."""
    try:
        folder.mkdir(0o700, exist_ok=True)
        found = folder.lstat()
    except OSError:
        return False
    return stat.S_ISDIR(found.st_mode) and found.st_uid == os.geteuid() and not found.st_mode & 0o077


def _is_writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


def _copy_installed_kernels(folder: Path) -> None:
    """Whoever installed may have warmed them, but numba reads only where it can write."""
    for index in PACKAGE.rglob("__pycache__/*.nbi"):
        target = folder / UserProvidedCacheLocator.get_suitable_cache_subpath(str(index.parent))
        with contextlib.suppress(OSError):
            if not (target / index.name).exists():
                target.mkdir(exist_ok=True)
                # The index goes last, and each file whole: another process may be starting too.
                for source in (*index.parent.glob(f"{index.stem}.*.nbc"), index):
                    os.replace(shutil.copyfile(source, target / f"{os.getpid()}.part"), target / source.name)
