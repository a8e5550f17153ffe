"""Installs a model from the hub or from a folder: all of it, or none."""

import importlib.util
import os
import re
import shutil
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from hearline.errors import HearlineError
from hearline.progress import note
from hearline.recognizer.pulled.catalog import Model, Part, PulledModelError, model_named
from hearline.recognizer.pulled.record import (
    RECORD_FILE,
    Damaged,
    PartRecord,
    describe_files,
    read_record,
    write_record,
)
from hearline.recognizer.pulled.store import VARIABLE, Change

if TYPE_CHECKING:
    from hearline.recognizer.pulled.download import Snapshot


@dataclass(frozen=True)
class _Copied:
    """A part that is already converted, here or on another machine."""

    folder: Path
    record: PartRecord

    @property
    def disk(self) -> float:
        return sum(file.size for file in self.record.files)

    def stage(self, change: Change) -> PartRecord:
        for file in self.record.files:
            target = change.staging / file.path
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(self.folder / file.path, target)
        return self.record


@dataclass(frozen=True)
class _Published:
    """A part as its publisher has it."""

    part: Part
    source: str
    revision: str | None
    disk: float
    get_files: Callable[[], Iterable[Path]]

    def stage(self, change: Change) -> PartRecord:
        part = self.part
        change.scratch.mkdir()
        for name, path in zip(part.files, self.get_files(), strict=True):
            (change.scratch / Path(name).name).symlink_to(path.absolute())
        before = set(change.staging.rglob("*"))
        (change.staging / part.folder).mkdir(exist_ok=True)
        try:
            part.install(change.scratch, change.staging / part.folder)
        except HearlineError as error:
            raise PulledModelError(str(error).replace(str(change.scratch), self.source)) from error
        shutil.rmtree(change.scratch)
        files = describe_files(change.staging, filter(Path.is_file, set(change.staging.rglob("*")) - before))
        return PartRecord(part.title, part.credit, self.source, self.revision, files)


_Step = _Copied | _Published


def pull(name: str, source: Path | None = None) -> bool:
    """Returns whether anything changed. A part that is intact and of the same revision is kept."""
    model = model_named(name)
    with Change(model.name).locked(lambda: note(f"Waiting for another change to {model.name}")) as change:
        for part in model.parts:
            note(f"{part.title}: {part.credit}")
        intact = _intact_parts(change.folder, model)
        steps = _from_folder(model, source, intact) if source else _from_hub(model, change, intact)
        if steps == list(intact.values()):
            return False
        _check_disk(change, sum(step.disk for step in steps))
        change.staging.mkdir()
        write_record(change.staging, model.name, [step.stage(change) for step in steps])
        change.commit()
    return True


def _intact_parts(folder: Path, model: Model) -> dict[str, _Copied]:
    intact = {}
    with suppress(Damaged):
        for record in read_record(folder, model.name):
            with suppress(Damaged):
                record.check(folder, checksums=True)
                intact[record.title] = _Copied(folder, record)
    return intact


def _unless_installed(step: _Published, intact: dict[str, _Copied]) -> _Step:
    kept = intact.get(step.part.title)
    if kept and step.revision and step.revision == kept.record.revision:
        return kept
    _check_libraries(step.part.libraries)
    return step


def _from_hub(model: Model, change: Change, intact: dict[str, _Copied]) -> list[_Step]:
    _check_libraries(["huggingface_hub"])
    from hearline.recognizer.pulled import download

    def get_files(snapshot: "Snapshot") -> list[Path]:
        note(f"Taking {snapshot.repository} at revision {snapshot.revision}")
        return [download.download(file, change.downloads) for file in snapshot.files]

    steps: list[_Step] = []
    for part in model.parts:
        try:
            snapshot = download.latest(part)
        except download.Unreachable as error:
            if part.title not in intact:
                raise
            note(f"Keeping what is installed: {error}")
            steps.append(intact[part.title])
            continue
        disk = sum(
            download.missing_bytes(file, change.downloads) + part.scratch * file.size
            for file in snapshot.files
        )
        step = _Published(part, snapshot.repository, snapshot.revision, disk, partial(get_files, snapshot))
        steps.append(_unless_installed(step, intact))
    return steps


def _from_folder(model: Model, given: Path, intact: dict[str, _Copied]) -> list[_Step]:
    if not os.path.isdir(given):
        raise PulledModelError(f"{given} is not a folder")
    folder = _innermost(given, model).resolve()
    converted = _converted_parts(folder, model) if (folder / RECORD_FILE).exists() else None
    steps: list[_Step] = []
    for part in model.parts:
        kept, place = intact.get(part.title), folder / part.folder
        paths = [place / (name if (place / name).exists() else Path(name).name) for name in part.files]
        lacking = [path.relative_to(folder).as_posix() for path in paths if not path.is_file()]
        if converted and (record := converted.get(part.title)):
            steps.append(kept if kept and kept.record == record else _Copied(folder, record))
        elif not lacking:
            disk = part.scratch * sum(path.stat().st_size for path in paths)
            step = _Published(part, str(place), _revision(place, part), disk, paths.copy)
            steps.append(_unless_installed(step, intact))
        elif not part.optional:
            raise PulledModelError(
                f"{given} is neither a pulled model, with its {RECORD_FILE}, nor a download of "
                f"{part.repositories[0]}: it lacks {', '.join(lacking)}"
            )
        elif kept:
            steps.append(kept)
        else:
            note(f"Going without {part.title}: {given} lacks {', '.join(lacking)}")
    return steps


def _innermost(folder: Path, model: Model) -> Path:
    """People also give a whole folder of models, or a repository's folder in the hub's cache."""
    if (folder / model.name / RECORD_FILE).exists():
        return folder / model.name
    return max(folder.glob("snapshots/*/"), key=os.path.getmtime, default=folder)


def _converted_parts(folder: Path, model: Model) -> dict[str, PartRecord]:
    try:
        records = read_record(folder, model.name)
        for record in records:
            record.check(folder, checksums=True)
    except Damaged as error:
        raise Damaged(f"{error}. Copy the folder again") from error
    return {record.title: record for record in records}


def _revision(folder: Path, part: Part) -> str | None:
    """The hub's cache names a snapshot for its commit, and `hf download --local-dir` leaves a note of it."""
    metadata = folder / ".cache/huggingface/download" / f"{part.files[0]}.metadata"
    found = re.match(
        r"[0-9a-f]{40}\b", metadata.read_text("ascii", "replace") if metadata.exists() else folder.name
    )
    return found[0] if found else None


def _check_libraries(names: Sequence[str]) -> None:
    if absent := [name for name in names if importlib.util.find_spec(name) is None]:
        raise PulledModelError(f"pulling needs {' and '.join(absent)}. Run `pip install 'hearline[models]'`")


def _check_disk(change: Change, needed: float) -> None:
    if needed > (free := shutil.disk_usage(change.folder.parent).free):
        raise PulledModelError(
            f"pulling needs {needed / 1e9:.1f} GB in {change.folder.parent} while it works, and "
            f"{free / 1e9:.1f} GB is free. Make room, or set {VARIABLE} to another folder"
        )
