"""Recognition trials made from the held-out speakers, on which settings are chosen and confidence is fitted.

Each is a word or a phrase cut from a recording, and a grammar made up around it from other words of the
same corpus. Some grammars lack what was said.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from hearline.compiled import Floats, Pcm
from hearline.grammar import ActiveGrammar, load_grammar, load_uri
from hearline.grammar.builtins import builtin
from hearline.training.alignment import UNKNOWN_STATE
from hearline.training.batches import Batches
from hearline.training.labels import Labels
from hearline.training.store import Store
from hearline.transcode.mel import RATE

_OUT_OF_GRAMMAR_SHARE = 0.2
_LIST_SIZES = (2, 5, 12, 40, 200, 1000)
_SHORTEST_LONE_WORD = 28
_MOST_WORDS = 14
_AUGMENTED_SHARE, _TALKER_SHARE = 0.5, 0.2
_Random = np.random.Generator


@dataclass(frozen=True)
class Trial:
    pcm: Pcm
    words: tuple[str, ...]
    grammar: str
    """Its text, or a builtin's URI."""
    in_grammar: bool
    corpus: str
    choices: int = 0
    """How many words or phrases were drawn for the grammar."""

    def active_grammar(self) -> ActiveGrammar:
        load = load_uri if self.grammar.startswith("builtin:") else load_grammar
        return ActiveGrammar("", load(self.grammar))

    def meaning_of(self, words: Sequence[str]) -> object:
        return builtin(self.grammar).meaning(words) if self.grammar.startswith("builtin:") else tuple(words)


def on_a_line(speech: Floats, held_out: Batches, random: _Random) -> Pcm:
    """Clean, or through a room and a handset, and now and then beside another talker."""
    has_talker = random.random() < _TALKER_SHARE
    speech = np.pad(speech, RATE * 3 // 2 if has_talker else RATE // 5)
    if has_talker:
        talk = [held_out.scenes.talk(random) for _ in range(len(speech) // RATE + 1)]
        gain = np.float32(10 ** (-random.uniform(14, 40) / 20))
        speech = speech + gain * np.resize(np.concatenate(talk), len(speech))
    augmented = random.random() < _AUGMENTED_SHARE
    return held_out.augmenter.on_the_line(speech, random) if augmented else speech.astype(np.int16)


def _choice(phrases: Sequence[tuple[str, ...]]) -> str:
    return "(" + " | ".join(" ".join(f'"{word}"' for word in phrase) for phrase in sorted(phrases)) + ")"


class Grammars:
    def __init__(self, counts: Counter[str], random: _Random) -> None:
        self._vocabulary, self._random = list(counts), random
        self._odds = np.cumsum(np.sqrt(list(counts.values())))

    def others(self, count: int, said: Sequence[str]) -> list[str]:
        drawn = np.searchsorted(self._odds, self._random.random(count) * self._odds[-1])
        return [word for index in drawn if (word := self._vocabulary[index]) not in said] or ["nothing"]

    def around(self, said: tuple[str, ...], inside: bool, size: int) -> str:
        random = self._random
        shape = "list" if len(said) == 1 else random.choice(["list", "slots", "loop"])
        if shape == "list":
            lengths = random.integers(max(len(said) - 1, 1), len(said) + 2, min(size, 1000 // len(said)))
            body = _choice([*{tuple(self.others(length, said)) for length in lengths}, *[said] * inside])
        elif shape == "slots":
            # Out of grammar, about half of the words are missing: a near miss.
            kept = np.arange(len(said)) % 2 == 0
            slots = [
                {*self.others(min(size, 40), said), *[word] * (inside or not missing)}
                for word, missing in zip(said, kept, strict=True)
            ]
            body = " ".join(_choice([(word,) for word in slot]) for slot in slots)
        else:
            body = (
                _choice([(word,) for word in {*self.others(min(size, 100), said), *said * inside}]) + " <1->"
            )
        return f"#ABNF 1.0 UTF-8;\nlanguage und;\nroot $said;\n$said = {body};"


def make_trials(
    store: Store, labels: Labels, held_out: Batches, count: int, seed: int = 0
) -> Iterator[Trial]:
    random = np.random.default_rng(seed)
    known = [
        index
        for index in range(len(store))
        if UNKNOWN_STATE not in labels.of(index)[0] and len(labels.of(index)[0])
    ]
    counts: dict[str, Counter[str]] = {}
    for index in known:
        counts.setdefault(store.utterances[index].corpus, Counter()).update(store.utterances[index].words)
    grammars = {corpus: Grammars(each, random) for corpus, each in counts.items()}
    by_corpus: dict[str, list[int]] = {}
    for index in sorted(set(known) & set(held_out.recordings)):
        by_corpus.setdefault(store.utterances[index].corpus, []).append(index)
    sizes = np.sqrt([len(members) for members in by_corpus.values()])
    for _ in range(count if by_corpus else 0):
        corpus = list(by_corpus)[random.choice(len(sizes), p=sizes / sizes.sum())]
        index = random.choice(by_corpus[corpus])
        starts, ends = labels.word_spans(index)
        long_enough = np.flatnonzero(ends - starts >= _SHORTEST_LONE_WORD)
        if len(long_enough) and random.random() < 0.3:
            first = last = random.choice(long_enough)
        else:
            length = min(
                int(random.integers(2, 8 if random.random() < 0.7 else _MOST_WORDS + 1)), len(starts)
            )
            first = random.integers(len(starts) - length + 1)
            last = first + length - 1
        speech, _ = held_out.scenes.with_own_silence(index, starts[first], ends[last], random)
        pcm = on_a_line(speech, held_out, random)
        said, inside = (
            store.utterances[index].words[first : last + 1],
            random.random() >= _OUT_OF_GRAMMAR_SHARE,
        )
        size = int(random.choice(_LIST_SIZES))
        yield Trial(pcm, said, grammars[corpus].around(said, inside, size), inside, corpus, size)
