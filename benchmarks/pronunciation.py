"""Accuracy of guessed pronunciations on words held out of training, and the cost of the shipped files."""

import random
import time
from collections.abc import Callable
from pathlib import Path

import hearline
from hearline.recognizer.pronunciation import Pronouncer, Pronunciation
from hearline.recognizer.pronunciation.dictionary import DICTIONARY_FILE, Dictionary
from hearline.recognizer.pronunciation.g2p import G2P_FILE, Guesser, is_guessable
from hearline.training.graphones import train_g2p

BUNDLE = Path(hearline.__file__).parent / "model"
NAMES = 50_000


def cpu_seconds(work: Callable[[], object]) -> float:
    started = time.process_time()
    work()
    return time.process_time() - started


def report_accuracy(entries: dict[str, list[Pronunciation]], words: list[str]) -> None:
    held_out = words[: len(words) // 10]
    guesses = Guesser(train_g2p({word: entries[word] for word in words[len(held_out) :]})).guess(held_out)
    marks = [
        [guess in entries[word] for guess in found] for word, found in zip(held_out, guesses, strict=True)
    ]
    print(f"held-out words            {len(held_out):,} of {len(words):,}")
    print(
        f"first guess right         {sum(any(mark[:1]) for mark in marks) / len(marks):.1%}   (target: 70%)"
    )
    print(f"either guess right        {sum(map(any, marks)) / len(marks):.1%}")
    print(f"given a second guess      {sum(len(mark) == 2 for mark in marks) / len(marks):.1%}")


def report_costs(words: list[str], rng: random.Random) -> None:
    size = sum((BUNDLE / name).stat().st_size for name in (DICTIONARY_FILE, G2P_FILE))
    print(f"on disk                   {size / 1e6:.2f} MB   (target: 4.5 MB)")
    print(f"load the dictionary       {cpu_seconds(lambda: Pronouncer.load(BUNDLE)):.3f} s   (target: 0.2 s)")
    pronouncer = Pronouncer.load(BUNDLE)
    print(f"load the guesser          {cpu_seconds(pronouncer.warm_up):.3f} s")
    # Halves of real words read like names, and are in no dictionary.
    unknown: dict[str, None] = {}
    while len(unknown) < NAMES:
        name = (rng.choice(words)[:4] + rng.choice(words)[-4:]).replace("'", "")
        if name not in pronouncer.dictionary:
            unknown[name] = None
    seconds = cpu_seconds(lambda: pronouncer.guesser.guess(list(unknown)))
    print(f"guess a word              {seconds / NAMES * 1e6:.1f} µs   (target: 30 µs)")
    for kind, names in (("unknown", unknown), ("listed", words[:NAMES])):
        tokens = [name.capitalize() for name in names]
        seconds = cpu_seconds(lambda tokens=tokens: pronouncer.pronounce(tokens))
        print(f"{f'{NAMES:,} {kind} tokens':26}{seconds:.2f} s")


def main() -> None:
    entries = Dictionary.load(BUNDLE).entries()
    words = sorted(filter(is_guessable, entries))
    rng = random.Random(1)
    rng.shuffle(words)
    report_accuracy(entries, words)
    report_costs(words, rng)


if __name__ == "__main__":
    main()
