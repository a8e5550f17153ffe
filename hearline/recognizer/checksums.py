"""Finds damage in a bundle's binary files. A network with changed weights would load, and mishear."""

import hashlib
import re
import zipfile
from collections.abc import Sequence
from pathlib import Path

from hearline.recognizer.bundle import NETWORK_FILE, ModelError

CHECKSUMS_FILE = "SHA256SUMS"
"""As `sha256sum` writes it. model.json is not listed, since operators edit that."""
_LINE = re.compile(r"([0-9a-f]{64}) [ *](?:\./)?([^/\\\0]+)")
# The networks that were released without checksums, by their size and by their bundle's first priors.
_RELEASED: dict[tuple[float, ...], str] = {
    (2518556, -5.446, -5.256, -5.522): "9c803c78a22d1ec3ff64b0184eb1442156e6f56528fb199ccc91bfc23661898a",
    (3325526, -5.585, -5.348, -5.365): "b26d17b22e523daf3d0f9ad93e992cf25c88f3997ae27317e2ebc370c595ab8e",
    (3325526, -5.374, -5.174, -5.353): "14a5b89e192b535856c6f576ff2945518381f980425849c42a551c5557c9bc1a",
}


def write_checksums(folder: Path) -> None:
    lines = (f"{_digest(path)}  {path.name}\n" for path in _binary_files(folder))
    (folder / CHECKSUMS_FILE).write_text("".join(lines), encoding="utf-8")


def verify_checksums(folder: Path, log_priors: Sequence[float]) -> None:
    try:
        expected = _listed(folder / CHECKSUMS_FILE)
        for path in _binary_files(folder):
            if path.name in expected:
                continue
            if path.suffix == ".npz":
                _verify_archive(path)
            elif path.name == NETWORK_FILE and (
                known := _RELEASED.get((path.stat().st_size, *log_priors[:3]))
            ):
                expected[path.name] = known
        for name, digest in expected.items():
            if _digest(folder / name) != digest:
                raise ModelError(
                    f"{folder / name} is damaged: its checksum is wrong. Copy it again. If you changed it "
                    f"on purpose, run `sha256sum *.onnx *.npz > {CHECKSUMS_FILE}` in its folder"
                )
    except OSError as error:
        raise ModelError(f"cannot read {error.filename or folder}: {error.strerror}") from error


def _binary_files(folder: Path) -> list[Path]:
    """Less hidden ones, such as the `._` twins that macOS adds to a copy."""
    return sorted([*folder.glob("[!.]*.onnx"), *folder.glob("[!.]*.npz")])


def _listed(path: Path) -> dict[str, str]:
    if not path.exists():
        return {}
    lines = filter(None, path.read_text("utf-8-sig", "replace").splitlines())
    found = [_LINE.fullmatch(line) for line in lines]
    if not found or not all(found):
        raise ModelError(f"{path} is damaged: it is not a list of checksums as sha256sum writes them")
    return {line[2]: line[1] for line in found if line}


def _verify_archive(path: Path) -> None:
    """Each member of an .npz has a CRC."""
    with path.open("rb") as file:
        try:
            with zipfile.ZipFile(file) as archive:
                member = archive.testzip()
        except Exception as error:  # zipfile's and zlib's errors share no other base class
            raise ModelError(f"{path} is damaged: {error}") from error
    if member:
        raise ModelError(f"{path} is damaged: the checksum of {member} is wrong")


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
