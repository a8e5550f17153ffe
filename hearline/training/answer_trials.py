"""Trials of the builtin grammars, joined from the words of held-out speakers. No corpus has enough whole."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from hearline.compiled import Floats
from hearline.languages.en_us.numerals import SMALL, VALUES
from hearline.training.batches import Batches
from hearline.training.labels import Labels
from hearline.training.short_words import Spoken
from hearline.training.store import Store
from hearline.training.trials import Trial, on_a_line
from hearline.transcode.mel import HOP

_ANSWERS = frozenset({"yes", "yeah", "right", "no"})
_NEAR_ANSWERS = frozenset(
    str.split("know write o. owe to too for won ate sure true correct wrong okay exactly certainly false")
)
"""They are answers too, or sound just like one, so they are never outside the grammar."""
_SHORTEST_WORD = 20
_OTHER_WORDS_SHARE, _WRONG_LENGTH_SHARE = 0.4, 0.1
_LONGEST_STRING, _LONGEST_REMARK = 16, 3
_Random = np.random.Generator


class _Words:
    def __init__(self, store: Store, labels: Labels, held_out: Batches) -> None:
        self._labels, self._scenes, self._store = labels, held_out.scenes, store
        self.digits: defaultdict[str, list[tuple[str, Spoken]]] = defaultdict(list)
        self.answers: list[tuple[str, Spoken]] = []
        self.others: defaultdict[str, list[Spoken]] = defaultdict(list)
        for index in held_out.recordings:
            utterance, (starts, ends) = store.utterances[index], labels.word_spans(index)
            words = utterance.words
            for at, word in enumerate(words):
                take = Spoken(index, starts[at], ends[at])
                if word in SMALL[:10] and take.end - take.first >= _SHORTEST_WORD:
                    self.digits[f"{utterance.corpus}/{utterance.speaker}"].append((word, take))
                elif word in _ANSWERS and take.end - take.first >= _SHORTEST_WORD:
                    self.answers.append((word, take))
                for last in range(at, min(at + _LONGEST_REMARK, len(words))):
                    if words[last] in VALUES or words[last] in _ANSWERS or words[last] in _NEAR_ANSWERS:
                        break
                    if ends[last] - starts[at] >= 1.5 * _SHORTEST_WORD:
                        self.others[utterance.corpus].append(Spoken(index, starts[at], ends[last]))

    def cut(self, take: Spoken, random: _Random) -> Floats:
        return self._scenes.with_own_silence(*take, random)[0]

    def string(self, length: int, random: _Random) -> tuple[tuple[str, ...], Floats]:
        """By one speaker, with pauses that are no longer than a reader makes."""
        odds = np.array([len({word for word, _ in own}) ** 2 for own in self.digits.values()])
        own = list(self.digits.values())[random.choice(len(odds), p=odds / odds.sum())]
        takes, pause = [own[at] for at in random.integers(len(own), size=length)], random.uniform(0, 25)
        pieces = [
            np.pad(self.cut(take, random), (0, int(pause * random.random()) * HOP)) for _, take in takes
        ]
        return tuple(word for word, _ in takes), np.concatenate(pieces)

    def other(self, random: _Random) -> Floats:
        takes = list(self.others.values())[random.integers(len(self.others))]
        return self.cut(takes[random.integers(len(takes))], random)


def make_answer_trials(
    store: Store, labels: Labels, held_out: Batches, count: int, seed: int = 0
) -> Iterator[Trial]:
    """None at all if the speakers said no digit, no yes or no, or nothing else."""
    words, random = _Words(store, labels, held_out), np.random.default_rng([seed, 1])
    for _ in range(count if words.digits and words.answers and words.others else 0):
        name, kind = ("digits", "digits", "boolean")[random.integers(3)], random.random()
        said: tuple[str, ...] = ()
        query, inside = "", kind >= _OTHER_WORDS_SHARE
        if not inside:
            speech = words.other(random)
        elif name == "boolean":
            word, take = words.answers[random.integers(len(words.answers))]
            said, speech = (word,), words.cut(take, random)
        else:
            length = 1 if random.random() < 0.3 else int(random.integers(2, _LONGEST_STRING + 1))
            said, speech = words.string(length, random)
            if kind > 1 - _WRONG_LENGTH_SHARE and length > 1:
                query, inside = f"?length={length + random.choice([-1, 1])}", False
            elif random.random() < 0.3:
                query = f"?length={length}"
        yield Trial(on_a_line(speech, held_out, random), said, f"builtin:grammar/{name}{query}", inside, name)
