"""How well a table of key words finds the drink in real coffee orders, and how often an unrelated one fires.

python -m benchmarks.key_words ../shared/speech/orders [MODEL_DIR]
"""

import sys
import tomllib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from hearline.codecs.files import Audio, read_audio
from hearline.gateway.dialin.dial_plan import DEMO
from hearline.gateway.dialin.phrase_grammars import keyword_grammar
from hearline.grammar import ActiveGrammar, load_grammar
from hearline.manifest import read_manifest
from hearline.recognizer.hybrid.engine import HybridRecognizer
from hearline.recognizer.interface import ListenOptions


def meanings(
    recognizer: HybridRecognizer, table: Mapping[str, Sequence[str]], clips: Sequence[Audio]
) -> list[Any]:
    """At the default threshold; None for no match."""
    source = keyword_grammar({name: [each.split() for each in table[name]] for name in table})
    task = recognizer.prepare([ActiveGrammar("table", load_grammar(source))])
    results = (recognizer.recognize(clip, task, ListenOptions()) for clip in clips)
    return [result.to_json()["meaning"] for result in results]


def main(folder: Path, model: Path | None = None) -> None:
    recognizer, rows = HybridRecognizer(model), read_manifest(folder / "manifest.tsv")
    clips, drinks = [read_audio(row.audio) for row in rows], [row.meaning["coffeeDrink"] for row in rows]
    found = meanings(recognizer, {drink: [drink] for drink in sorted(set(drinks))}, clips)
    right, missed = sum(a == b for a, b in zip(found, drinks, strict=True)), found.count(None)
    print(f"{len(set(drinks))} drinks: {right} right, {len(rows) - right - missed} wrong, {missed} no match")
    topics = tomllib.loads(DEMO.read_text())["states"]["ask"]["keywords"]
    fired = len(rows) - meanings(recognizer, topics, clips).count(None)
    print(f"the demo's {sum(map(len, topics.values()))} key words: {fired} false matches in {len(rows)}")


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
