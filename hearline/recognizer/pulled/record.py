"""`pulled.json`: where each part of an installed model came from, and the checksums of its files."""

import hashlib
import json
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path

from hearline.recognizer.pulled.catalog import PulledModelError

RECORD_FILE = "pulled.json"
_VERSION = 1


class Damaged(PulledModelError):
    """A model's files are not those that were installed."""


@dataclass(frozen=True)
class FileRecord:
    path: str
    """From the model's folder."""
    size: int
    sha256: str

    def __post_init__(self) -> None:
        if Path(self.path).is_absolute() or ".." in Path(self.path).parts:
            raise ValueError(f"{self.path!r} is outside the folder")


@dataclass(frozen=True)
class PartRecord:
    title: str
    credit: str
    source: str
    """A repository, or a folder."""
    revision: str | None
    """The repository's commit. A folder may not tell it."""
    files: tuple[FileRecord, ...]

    def check(self, folder: Path, checksums: bool) -> None:
        """Sizes alone cost nothing, and show a copy that was cut short."""
        for file in self.files:
            path = folder / file.path
            try:
                if (size := path.stat().st_size) != file.size:
                    raise Damaged(f"{path} has {size:,} bytes in place of {file.size:,}")
                if checksums and _sha256(path) != file.sha256:
                    raise Damaged(f"{path} has the wrong checksum")
            except FileNotFoundError as error:
                raise Damaged(f"{path} is missing") from error
            except OSError as error:
                raise PulledModelError(f"cannot read {path}: {error.strerror}") from error


def describe_files(folder: Path, paths: Iterable[Path]) -> tuple[FileRecord, ...]:
    return tuple(
        FileRecord(path.relative_to(folder).as_posix(), path.stat().st_size, _sha256(path))
        for path in sorted(paths)
    )


def write_record(folder: Path, name: str, parts: Sequence[PartRecord]) -> None:
    record = {"version": _VERSION, "name": name, "parts": [asdict(part) for part in parts]}
    (folder / RECORD_FILE).write_text(json.dumps(record, indent=1) + "\n", encoding="utf-8")


def read_record(folder: Path, name: str) -> list[PartRecord]:
    path = folder / RECORD_FILE
    try:
        record = json.loads(path.read_bytes())
        if record["version"] > _VERSION:
            raise PulledModelError(
                f"{folder} has format {record['version']}, from a later release. Upgrade Hearline"
            )
        if record["name"] != name:
            raise PulledModelError(f"{folder} holds the model {record['name']!r}, not {name!r}")
        return [
            PartRecord(**part | {"files": tuple(FileRecord(**file) for file in part["files"])})
            for part in record["parts"]
        ]
    except FileNotFoundError as error:
        raise Damaged(f"{path} is missing") from error
    except OSError as error:
        raise PulledModelError(f"cannot read {path}: {error.strerror}") from error
    except (ValueError, TypeError, KeyError) as error:
        raise Damaged(f"{path} is not the record of a pulled model") from error


def _sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
