"""Recordings against grammars that hold their words and grammars that do not, to fit the confidence on."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from hearline.evaluation.noise import Noise
from hearline.languages.language import Language
from hearline.training.languages.recordings import Recording, spliced, varied
from hearline.training.trials import Trial

_LIST_SIZES = (2, 2, 5, 5, 12, 12, 40, 40, 100, 100, 300)
_PER_LIST = 4
_OUTSIDE_PER_LIST = 5
"""More than the right ones: a confident wrong answer is worse than a no-match."""
_VARIED_SHARE = 0.4
_LISTS_PER_BUILTIN_ROUND = 3
_BUILTINS = ("boolean", "digits?length=1", "digits", "digits?length=4", "number", "date")


def make_trials(
    language: Language, recordings: Sequence[Recording], lists: int, random: np.random.Generator
) -> Iterator[Trial]:
    noise = Noise.synthetic()
    by_set: defaultdict[str, list[Recording]] = defaultdict(list)
    for each in recordings:
        by_set[each.set_name].append(each)
    phrases = sorted({each.words for each in recordings})
    sets = [each for each in by_set.values() if len(each) > _PER_LIST + _OUTSIDE_PER_LIST]
    odds = np.sqrt([len(each) for each in sets])
    digits = [own for each in by_set.values() if (own := [one for one in each if len(one.figures) == 1])]

    def drawn(pool: Sequence[Recording], count: int) -> list[Recording]:
        return [pool[at] for at in random.permutation(len(pool))[:count]]

    def trial(said: Recording, grammar: str, inside: bool) -> Trial:
        pcm = varied(said.pcm, noise, random) if random.random() < _VARIED_SHARE else said.pcm
        return Trial(pcm, said.words, grammar, inside, said.set_name)

    def builtin(name: str) -> str:
        return f"builtin:grammar/{name}{';' if '?' in name else '?'}language={language.tag}"

    for number in range(lists):
        size, pool = int(random.choice(_LIST_SIZES)), sets[random.choice(len(sets), p=odds / odds.sum())]
        shuffled = drawn(pool, len(pool))
        outside, inside = shuffled[:_OUTSIDE_PER_LIST], shuffled[_OUTSIDE_PER_LIST:][:size]
        # The others come from the same set while it lasts, since those are the most alike.
        listed = {each.words for each in inside}
        listed |= {phrases[at] for at in random.permutation(len(phrases))[: size - len(listed)]}
        choices = " | ".join(" ".join(f'"{word}"' for word in words) for words in sorted(listed))
        grammar = f"#ABNF 1.0 UTF-8;\nlanguage {language.tag};\nroot $said;\n$said = {choices};"
        for said in (*(inside * _PER_LIST)[:_PER_LIST], *outside):
            yield trial(said, grammar, said.words in listed)
        if number % _LISTS_PER_BUILTIN_ROUND or not language.builtins:
            continue
        for said in outside[:3]:
            other = trial(said, builtin(str(random.choice(_BUILTINS))), inside=False)
            if not other.active_grammar().grammar.interpret(said.words):
                yield other
        for length in (1, 1, int(random.integers(3, 9))) if digits else ():
            own = digits[random.integers(len(digits))]
            parts = [own[at] for at in random.integers(len(own), size=length)]
            string = parts[0]._replace(
                pcm=spliced([each.pcm for each in parts], random),
                words=tuple(word for each in parts for word in each.words),
            )
            yield trial(
                string, builtin(f"digits?length={length}" if random.random() < 0.7 else "digits"), True
            )
