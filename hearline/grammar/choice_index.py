"""Finds the alternatives of a long list that could match, without trying each."""

from hearline.grammar.model import Choice, Expansion, Reference, Repeat, Series
from hearline.grammar.tree import Tag
from hearline.grammar.words import fold_token

WORTH_INDEXING = 4
_MOST_WORDS = 6
_MOST_OPENINGS = 16
_MOST_DEPTH = 6
_MOST_ITEMS = 24

_Opening = tuple[tuple[str, ...], bool]
"""Folded words that an expansion can start with, and whether they are all of it."""
_UNKNOWN: list[_Opening] = [((), False)]


class ChoiceIndex:
    def __init__(self, choice: Choice) -> None:
        self._options = choice.options
        found: dict[str, list[int]] = {}
        lengths = set()
        for number, option in enumerate(choice.options):
            for words, _ in _Openings().of(option, 0):
                found.setdefault(" ".join(words[:_MOST_WORDS]), []).append(number)
                lengths.add(min(len(words), _MOST_WORDS))
        self._lengths = tuple(lengths)
        # The garbage collector stops visiting tuples of numbers, and its pauses hold up every call.
        self._by_opening = {opening: tuple(numbers) for opening, numbers in found.items()}

    def candidates(self, folded: list[str], position: int) -> list[Expansion]:
        """In the author's order."""
        numbers: tuple[int, ...] = ()
        for length in self._lengths:
            numbers += self._by_opening.get(" ".join(folded[position : position + length]), ())
        return [self._options[number] for number in sorted(set(numbers))]


class _Openings:
    """Looks a short way into one alternative. Every match of it starts with one of the openings found."""

    def __init__(self) -> None:
        self._looks_left = 4 * _MOST_OPENINGS

    def of(self, node: Expansion, depth: int) -> list[_Opening]:
        if type(node) is str:
            return [(tuple(fold_token(node)), True)]
        if type(node) is Tag:
            return [((), True)]
        self._looks_left -= 1
        if depth > _MOST_DEPTH or self._looks_left < 0:
            return _UNKNOWN
        if type(node) is Series:
            return self._of_series(node, depth + 1)
        if type(node) is Reference:
            return self.of(node.rule.body, depth + 1)
        if type(node) is Repeat:
            found = [(words, whole and node.most == 1) for words, whole in self.of(node.body, depth + 1)]
            return found if node.least else [*found, ((), True)]
        if type(node) is Choice and len(node.options) <= _MOST_OPENINGS:
            return [opening for option in node.options for opening in self.of(option, depth + 1)]
        return _UNKNOWN

    def _of_series(self, node: Series, depth: int) -> list[_Opening]:
        finished: list[_Opening] = []
        growing: list[tuple[str, ...]] = [()]
        for item in node.items[:_MOST_ITEMS]:
            if type(item) is Tag:
                continue
            following = self.of(item, depth)
            if (
                not growing
                or len(growing[0]) >= _MOST_WORDS
                or len(growing) * len(following) > _MOST_OPENINGS
            ):
                return finished + [(words, False) for words in growing]
            finished += [(words + more, False) for words in growing for more, whole in following if not whole]
            growing = [words + more for words in growing for more, whole in following if whole]
        return finished + [(words, len(node.items) <= _MOST_ITEMS) for words in growing]
