"""Makes the synthesizer's table of lexical stress: `python -m hearline.training.stress cmudict.dict`."""

import sys
from collections import Counter
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path

import numpy as np

from hearline.recognizer.pronunciation.storage import write_arrays
from hearline.synthesis.english.stress import STRESS_FILE, VERSION, key_of

_Entry = tuple[bytes, bytes]
"""A key, and a stress digit for each vowel."""


def read_entries(cmudict: str) -> list[_Entry]:
    """Each word's first pronunciation, which is the one that is spoken."""
    entries = []
    for word, *phones in (line.partition(" #")[0].split() for line in cmudict.splitlines()):
        pattern = "".join(phone[-1] for phone in phones if phone[-1].isdigit())
        if pattern and not word.endswith(")"):
            entries.append((key_of(word, tuple(phone.rstrip("012") for phone in phones)), pattern.encode()))
    return sorted(entries)


def endings(entries: list[_Entry], length: int = 1, inherited: bytes = b"") -> Iterator[_Entry]:
    """The starts of keys whose commonest pattern is not that of a shorter start. `entries` is sorted."""
    for start, grouped in groupby(entries, lambda entry: entry[0][:length]):
        group = list(grouped)
        counts = Counter(pattern for _, pattern in group)
        usual = max(counts, key=lambda pattern: (counts[pattern], pattern == inherited))
        if usual != inherited:
            yield start, usual
        if len(counts) > 1 and len(start) == length:
            yield from endings(group, length + 1, usual)


if __name__ == "__main__":
    lines = b"\n".join(map(b" ".join, endings(read_entries(Path(sys.argv[1]).read_text()))))
    write_arrays(STRESS_FILE, VERSION, {"lines": np.frombuffer(lines, np.uint8)})
