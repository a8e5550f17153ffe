"""The time to search an index of a hundred hours, its size, and its hits beside those of the direct search.

    python -m benchmarks.spotting_index RECORDINGS SCRATCH [--hours 100] [-k KEYWORD]...

RECORDINGS is a folder, such as SPEECH/orders. Its clips are joined into calls of three minutes and indexed.
The hours are then made up by repeating those calls under other names, each stored and searched in full.
A later run with the same SCRATCH only searches. Exits with 1 if that takes over 10 s.
"""

import argparse
import json
import os
import resource
import sqlite3
import subprocess
import sys
import time
from contextlib import closing
from pathlib import Path

import numpy as np
import soundfile

from hearline.codecs.files import read_audio
from hearline.recognizer.spotting.index import stamp_of

MOST_SECONDS = 10
KEYWORDS = ["americano", "cancel my account", "refund", "supervisor", "credit card"]
_CALL_SECONDS = 180


def spot(*arguments: object) -> list[dict]:
    command = [sys.executable, "-m", "hearline", "spot", "--json", "--second-pass=off", *map(str, arguments)]
    return list(
        map(json.loads, subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout.splitlines())
    )


def make_calls(recordings: Path, folder: Path) -> list[Path]:
    pcm = np.concatenate([read_audio(each).pcm for each in sorted(recordings.glob("*.wav"))])
    folder.mkdir(parents=True)
    for at, call in enumerate(np.array_split(pcm, -(-len(pcm) // (8000 * _CALL_SECONDS)))):
        soundfile.write(folder / f"{at:04}.wav", call, 8000, "ULAW")
    return sorted(folder.iterdir())


def compare(calls: list[Path], index: Path, keywords: list[str]) -> None:
    direct, indexed = (
        [(at, hit) for at, found in enumerate(spot(*arguments, *keywords)) for hit in found["hits"]]
        for arguments in (calls, (calls[0].parent, "--index", index))
    )
    for name, hits, others in (("direct", direct, indexed), ("indexed", indexed, direct)):
        alone = [
            hit["confidence"]
            for at, hit in hits
            if not any(
                (at, hit["keyword"]) == (where, other["keyword"]) and abs(hit["end"] - other["end"]) < 0.3
                for where, other in others
            )
        ]
        print(f"{len(hits)} {name} hits; {len(alone)} only there, the surest at {max(alone, default=0):.2f}")


def repeat(calls: list[Path], index: Path, hours: float) -> None:
    """The index would store copies once, so their rows are written here."""
    with closing(sqlite3.connect(index)) as database, database:
        (seconds,) = database.execute("SELECT sum(seconds) FROM recordings").fetchone()
        originals = dict(database.execute("SELECT name, recording FROM files"))
        for turn in range(1, int(np.ceil(3600 * hours / seconds))):
            for call in calls:
                (link := call.with_name(f"{turn}-{call.name}")).symlink_to(call.name)
                old = originals[os.fsencode(call.name)]
                new = database.execute(
                    "INSERT INTO recordings SELECT NULL, ?, seconds, damage FROM recordings WHERE id = ?",
                    [link.name, old],
                ).lastrowid
                database.execute(
                    "INSERT INTO blocks SELECT ?, first, frames FROM blocks WHERE recording = ?", [new, old]
                )
                database.execute(
                    "INSERT INTO files VALUES (?, ?, ?)", [os.fsencode(link.name), stamp_of(str(link)), new]
                )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("recordings", "scratch"):
        parser.add_argument(name, type=Path)
    parser.add_argument("--hours", type=float, default=100)
    parser.add_argument("-k", dest="keywords", action="append")
    asked = parser.parse_args()
    folder, index = asked.scratch / "calls", asked.scratch / "calls.index"
    keywords = [f"--keyword={each}" for each in asked.keywords or KEYWORDS]
    if not index.exists():
        calls = make_calls(asked.recordings, folder)
        compare(calls, index, keywords)
        repeat(calls, index, asked.hours)
    with closing(sqlite3.connect(index)) as database:
        (hours,) = database.execute("SELECT sum(seconds) / 3600 FROM recordings").fetchone()
    before, began = resource.getrusage(resource.RUSAGE_CHILDREN), time.perf_counter()
    found = spot(folder, "--index", index, *keywords)
    took, after = time.perf_counter() - began, resource.getrusage(resource.RUSAGE_CHILDREN)
    print(f"{hours:.1f} hours in {len(found):,} files, {index.stat().st_size / hours / 1e6:.1f} MB an hour")
    print(
        f"{len(keywords)} keywords, {sum(len(each['hits']) for each in found):,} hits: {took:.1f} s, "
        f"{sum(after[:2]) - sum(before[:2]):.1f} s of CPU, {after.ru_maxrss / 1024:.0f} MB at most"
    )
    sys.exit(took > MOST_SECONDS)


if __name__ == "__main__":
    main()
