"""Misses and false alarms for each drink, size, roast and milk of `orders`, at the default threshold.

    python -m benchmarks.spotting_orders ../shared/speech/orders [--second-pass] [--cache FILE]

The labels are an order's slots, so a false alarm is a hit in an order whose slots lack the keyword.
Exits with 1 if a keyword of three syllables or more is missed in over a tenth of its orders.
"""

import argparse
from collections import Counter
from contextlib import nullcontext
from pathlib import Path

from benchmarks.spotting_second_pass import cached_model
from hearline.codecs.files.pieces import read_pieces
from hearline.manifest import read_manifest
from hearline.recognizer.hybrid.engine import HybridRecognizer
from hearline.recognizer.interface import ListenOptions
from hearline.recognizer.spotting.keywords import Keywords
from hearline.recognizer.spotting.verification import Verifier
from hearline.recognizer.thresholds import SPOTTING_THRESHOLD

MOST_MISSED = 0.1
_SLOTS = ("coffeeDrink", "size", "roast", "milkAmount")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("orders", type=Path)
    parser.add_argument("--second-pass", action="store_true")
    parser.add_argument("--cache", type=Path)
    asked = parser.parse_args()
    rows = read_manifest(asked.orders / "manifest.tsv")
    values = {row.meaning[slot] for row in rows for slot in _SLOTS if slot in row.meaning}
    terms = sorted({value.rpartition(" of ")[2].removeprefix("some ") for value in values})
    keywords, said, missed, false = Keywords(HybridRecognizer(), terms), Counter(), Counter(), Counter()
    with cached_model(asked.cache) if asked.second_pass else nullcontext() as hear:
        for row in rows:
            verifier = Verifier(keywords, hear, SPOTTING_THRESHOLD)
            settled = verifier.candidates(read_pieces(row.audio), ListenOptions())
            found = [hit.keyword for each in settled for hit in verifier.verify(each)]
            own = {term for term in terms for value in row.meaning.values() if f" {term} " in f" {value} "}
            said.update(own)
            missed.update(own - set(found))
            false.update(each for each in found if each not in own)
    long = [t for t in terms if sum(phone[0] in "AEIOU" for phone in keywords.pronunciations[t][0]) >= 3]
    short = [term for term in terms if term not in long]
    for name, group in [*((term, [term]) for term in long), ("all of those", long), ("shorter ones", short)]:
        counts = (sum(each[term] for term in group) for each in (said, missed, false))
        print("{:14} said {:3}, missed {:2}, false {:2}".format(name, *counts))
    if over := [term for term in long if missed[term] > MOST_MISSED * said[term]]:
        raise SystemExit(f"missed too often: {', '.join(over)}")


if __name__ == "__main__":
    main()
