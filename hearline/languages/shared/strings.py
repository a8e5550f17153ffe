"""Strings of digits or letters: digits, postal codes, card and phone numbers, and spelling."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from hearline.languages.phrasing import (
    LESS_USUAL,
    RARE,
    UNBOUNDED,
    UNUSUAL,
    VERY_RARE,
    Lengths,
    Phrasing,
    maybe,
    one_of,
)
from hearline.languages.shared.carrier import Carrier
from hearline.languages.shared.counting import Groups, counted, read_groups
from hearline.languages.shared.numerals import Numerals
from hearline.languages.shared.tables import as_abnf, phrases, spelled


def repeated(numerals: Numerals, double: str, triple: str) -> dict[str, str]:
    return {
        f"{word} {numerals.counting[0](digit)}": str(digit) * times
        for word, times in ((double, 2), (triple, 3))
        for digit in range(10)
    }


@dataclass(frozen=True)
class Strings:
    """The carrier phrases are ABNF alternatives, and may hold no word of a digit or letter."""

    numerals: Numerals
    carrier: Carrier
    weights: tuple[float, float]
    """Of a pair and of a group of three, against a digit."""
    rare_groups: Mapping[str, str]
    """`doble cinco`."""
    number_is: str
    postal_code_is: str
    card_is: str
    phone_is: str
    code_is: str
    phone_starts: Mapping[str, str]
    """Groups that take no more words when they begin a phone number: 800 and then 5 is not 805."""
    phone_lengths: Lengths
    """The usual ones."""
    plus: str
    extension: str
    """Single words, between commas."""
    letters: Mapping[str, Sequence[str]]
    """Each letter's names, the commonest first."""
    as_in: str
    keywords: Mapping[str, str]
    """The letter that each stands for."""

    def digits(self, lengths: Lengths) -> Phrasing[str]:
        return self._digits(lengths, (), self.number_is, VERY_RARE)

    def zipcode(self, lengths: Lengths) -> Phrasing[str]:
        return self._digits(lengths, (), self.postal_code_is, UNUSUAL)

    def card_number(self, lengths: Lengths, usual: Lengths) -> Phrasing[str]:
        return self._digits(lengths, usual, self.card_is, VERY_RARE)

    def phone(self, lengths: Lengths, are_given: bool) -> Phrasing[str]:
        groups, marks = self._groups, phrases(self.extension, True)
        first = {
            words: group
            for words, group in groups.items()
            if not words.startswith(tuple(f"{start} " for start in self.phone_starts))
        } | {words: (digits, LESS_USUAL) for words, digits in self.phone_starts.items()}
        rules = counted(
            "string", first, groups, lengths, () if are_given else self.phone_lengths, self._zeros
        )
        rules |= counted("extension", groups, groups, range(1, UNBOUNDED + 1), endings=self._zeros)
        extension = maybe(f"({' | '.join(marks)}) $extension", LESS_USUAL)
        starts = _characters(first)

        def read(words: Sequence[str]) -> str:
            mark = next((at for at, word in enumerate(words) if word in marks), len(words))
            number = self._read(words[:mark], starts)
            return f"{number}x{self._read(words[mark:], self._digits_of)}".removesuffix("x")

        root = self.carrier.around(f"{maybe(self.plus)} $string {extension}", self.phone_is)
        return Phrasing(root, rules, read)

    def alphanum(self, lengths: Lengths) -> Phrasing[str]:
        # A bare letter sounds as its name does. It is there for typed text.
        names = {letter: (letter, RARE) for letter in self.letters} | {
            name.replace(" ", "_"): (letter, LESS_USUAL if rank else 1.0)
            for letter, own in self.letters.items()
            for rank, name in enumerate(own)
        }
        # In "b as in boy" the keyword is the surer of the two.
        explained = {
            f"{name} {self.as_in}_{keyword}": (letter, weight * UNUSUAL)
            for name, (_, weight) in names.items()
            for keyword, letter in self.keywords.items()
        }
        alone = {keyword: (letter, UNUSUAL) for keyword, letter in self.keywords.items()}
        groups = {**self._numbers, **alone, **names, **explained}
        table = _characters(groups)
        # Fewer short words than elsewhere: they sound like letters.
        opening = one_of("$NULL", (VERY_RARE, f"({self.carrier.its})"), (RARE, f"({self.code_is})"))
        return Phrasing(
            f"{opening} $string {self.carrier.closing}",
            counted("string", groups, groups, lengths),
            lambda words: read_groups(" ".join(words).split(), table, table),
        )

    @cached_property
    def _numbers(self) -> Groups:
        weights = (1, *self.weights)
        return {
            words: (str(number), weights[len(str(number)) - 1])
            for words, number in spelled(range(1000), *self.numerals.counting).items()
        }

    @cached_property
    def _groups(self) -> Groups:
        return {**{words: (digits, VERY_RARE) for words, digits in self.rare_groups.items()}, **self._numbers}

    @cached_property
    def _zeros(self) -> Groups:
        return phrases(self.numerals.scales[1000], ("000", VERY_RARE))

    @cached_property
    def _digits_of(self) -> dict[str, str]:
        return _characters(self._groups)

    @cached_property
    def _counts(self) -> dict[str, str]:
        """As they stand before a thousand: `veintiún mil`."""
        return {words: str(number) for words, number in self.numerals.usual(range(1, 1000)).items()}

    def _digits(self, lengths: Lengths, usual: Lengths, opening: str, whole: float) -> Phrasing[str]:
        """`whole` is the weight of four to six digits said as one number."""
        groups = self._groups
        rules = counted("string", groups, groups, lengths, usual, self._zeros)
        sizes = [size for size in (1, 2, 3) if size + 3 in lengths]
        counts = {words: digits for words, digits in self._counts.items() if len(digits) in sizes}
        rules |= as_abnf({"thousands": counts, "units": spelled(range(1, 1000), *self.numerals.counting)})
        number = f"{'[$thousands]' if 1 in sizes else '$thousands'} ({' | '.join(self._zeros)}) [$units]"
        root = self.carrier.around(one_of("$string", (whole, number)) if sizes else "$string", opening)
        return Phrasing(root, rules, lambda words: self._read(words, self._digits_of))

    def _read(self, words: Sequence[str], first: Mapping[str, str]) -> str:
        mark = next((at for at, word in enumerate(words) if word in self._zeros), len(words))
        digits = read_groups(words[:mark], first, self._digits_of)
        if mark == len(words):
            return digits
        # A count may have a form that no group has. It is whole if no digits come before it.
        starts = (at for at in range(mark) if not read_groups(words[:at], first, self._digits_of))
        count = next(filter(None, (self._counts.get(" ".join(words[at:mark])) for at in starts)), None)
        return (count or digits or "1") + read_groups(words[mark:], self._digits_of, self._digits_of).zfill(3)


def _characters(groups: Groups) -> dict[str, str]:
    return {words.replace("_", " "): characters for words, (characters, _) in groups.items()}
