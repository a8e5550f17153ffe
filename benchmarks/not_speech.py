"""How often sounds that are not speech give a match at the default threshold.

python -m benchmarks.not_speech FOLDER... [--model DIR]

Each folder is one kind of sound, such as music, and must not have been in training. Its files are cut into
pieces, and each piece is set to the level of a caller's voice and heard with each grammar.
"""

import argparse
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from hearline.cli.grammars import load_grammars
from hearline.codecs.files import Audio, read_audio
from hearline.recognizer.hybrid.engine import HybridRecognizer
from hearline.recognizer.interface import ListenOptions

GRAMMARS = ("builtin:grammar/boolean", "builtin:grammar/digits", "builtin:grammar/date")
PIECE, LEVEL, PIECES_OF_A_FILE = 3 * 8000, 1500, 20


def pieces(folder: Path) -> Iterator[Audio]:
    for path in sorted(each for each in folder.rglob("*") if each.is_file()):
        samples = read_audio(path).pcm.astype(float)
        for start in range(0, max(len(samples) - PIECE, 1), PIECE)[:PIECES_OF_A_FILE]:
            if (piece := samples[start : start + PIECE]).std() > 1:
                scale = min(LEVEL / piece.std(), 32000 / np.abs(piece).max())
                yield Audio(np.pad(piece * scale, 1600).astype(np.int16))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", type=Path, nargs="+")
    parser.add_argument("--model", type=Path)
    asked = parser.parse_args()
    recognizer = HybridRecognizer(asked.model)
    tasks = [recognizer.prepare(load_grammars([each])) for each in GRAMMARS]
    for folder in asked.folders:
        found = Counter(
            recognizer.recognize(piece, task, ListenOptions()).status
            for piece in pieces(folder)
            for task in tasks
        )
        shares = ", ".join(
            f"{found[each] / found.total():.1%} {each}" for each in ("no-input", "no-match", "match")
        )
        print(f"{folder.name}: {found.total() // len(tasks)} pieces; {shares}")


if __name__ == "__main__":
    main()
