"""Split vector quantisation (ES 201 108, section 5): seven pairs of values, in 44 bits a frame."""

import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hearline.codecs.codec import CodecError
from hearline.compiled import Doubles, Longs

FORMAT_VERSION = 1
PAIRS = ("c1-c2", "c3-c4", "c5-c6", "c7-c8", "c9-c10", "c11-c12", "c0-logE")
INDEX_BITS = (6, 6, 6, 6, 6, 6, 8)

_MAX_FILE_BYTES = 1 << 20
_MAX_VALUE = 1e4  # c0 lies between -1,150 and 400
_BLOCK = 2000  # frames


@dataclass(frozen=True, eq=False)
class Codebooks:
    entries: tuple[Doubles, ...]
    """For each pair, [2 ** bits, 2]."""
    energy_weights: tuple[float, float]
    """Of the squared errors in c0 and in log energy. Only an encoder needs them."""

    def quantise(self, features: Doubles) -> Longs:
        """[frames, 14] to the nearest entries' indexes, [frames, 7]."""
        indexes = np.empty((len(features), len(PAIRS)), np.int64)
        for pair, entries in enumerate(self.entries):
            scale = np.sqrt(self.energy_weights) if PAIRS[pair] == "c0-logE" else np.ones(2)
            indexes[:, pair] = nearest(features[:, 2 * pair : 2 * pair + 2] * scale, entries * scale)
        return indexes

    def restore(self, indexes: Longs) -> Doubles:
        return np.hstack([entries[indexes[:, pair]] for pair, entries in enumerate(self.entries)])


def nearest(points: Doubles, entries: Doubles) -> Longs:
    lengths = (entries**2).sum(axis=1)
    found = np.empty(len(points), np.int64)
    for at in range(0, len(points), _BLOCK):
        found[at : at + _BLOCK] = (lengths - points[at : at + _BLOCK] @ (2 * entries.T)).argmin(axis=1)
    return found


def read_codebooks(path: Path) -> Codebooks:
    try:
        with path.open("rb") as file:
            return parse_codebooks(file.read(_MAX_FILE_BYTES + 1))
    except OSError as error:
        raise CodecError(f"{path}: cannot read the DSR codebooks: {error.strerror}") from None
    except CodecError as error:
        raise CodecError(f"{path}: {error}") from None


def parse_codebooks(data: bytes) -> Codebooks:
    if len(data) > _MAX_FILE_BYTES:
        raise CodecError(f"a file of DSR codebooks has at most {_MAX_FILE_BYTES} bytes")
    try:
        fields = json.loads(data)
    except (ValueError, RecursionError) as error:
        raise CodecError(f"the DSR codebooks are not JSON: {error}") from None
    if not isinstance(fields, dict) or fields.get("version") != FORMAT_VERSION:
        raise CodecError(f'the DSR codebooks must be a JSON object with "version": {FORMAT_VERSION}')
    entries = tuple(
        _numbers(fields.get(name), (1 << bits, 2), _MAX_VALUE, f'"{name}" must be {1 << bits} pairs')
        for name, bits in zip(PAIRS, INDEX_BITS, strict=True)
    )
    weights = _numbers(fields.get("energy_weights", [1, 1]), (2,), 1e9, '"energy_weights" must be a pair')
    if weights.min() <= 0:
        raise CodecError('"energy_weights" must be above 0')
    return Codebooks(entries, (float(weights[0]), float(weights[1])))


def _numbers(value: object, shape: tuple[int, ...], limit: float, rule: str) -> Doubles:
    try:
        numbers = np.array(value, np.float64)
    except (ValueError, TypeError, OverflowError):
        numbers = np.zeros(0)
    if numbers.shape != shape or not (np.abs(numbers) <= limit).all():
        raise CodecError(f"{rule} of numbers within ±{limit:g}")
    return numbers
