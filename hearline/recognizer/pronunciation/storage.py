"""The versioned array files of a bundle's lexicon and G2P model."""

import io
import zipfile
import zlib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hearline.errors import HearlineError

Arrays = Mapping[str, NDArray[Any]]


class PronunciationDataError(HearlineError):
    """A dictionary, or a bundle's pronunciation file, cannot be used."""


def write_arrays(path: Path, version: int, arrays: Arrays) -> None:
    """Write an .npz whose bytes depend on its content only, replacing the old file in one step."""
    partial = path.with_name(path.name + ".partial")
    with zipfile.ZipFile(partial, "w") as archive:
        for name, array in {"version": np.array(version), **arrays}.items():
            content = io.BytesIO()
            np.save(content, array, allow_pickle=False)
            archive.writestr(zipfile.ZipInfo(f"{name}.npy"), content.getvalue(), zipfile.ZIP_DEFLATED, 9)
    partial.replace(path)


def read_arrays(path: Path, version: int, names: Sequence[str]) -> Arrays:
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as archive:
            found = int(archive["version"])
            if found != version:
                raise PronunciationDataError(
                    f"{path} has format version {found}, and this Hearline reads version {version}"
                )
            return {name: archive[name] for name in names}
    except OSError as error:
        raise PronunciationDataError(f"cannot read {path}: {error.strerror or error}") from error
    except (ValueError, TypeError, KeyError, EOFError, zipfile.BadZipFile, zlib.error) as error:
        raise PronunciationDataError(f"{path} is damaged: {error}") from error
