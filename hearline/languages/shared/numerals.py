"""What the builtins need to know of a language's number words."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple

from hearline.languages.phrasing import UNUSUAL, one_of
from hearline.languages.shared.tables import Rules, Speller, phrases, spelled


def by_scales(number: int, scales: Iterable[int], say: Callable[[int, int], str]) -> str:
    """Joins `say(count, scale)` for each scale that the number has, the largest first."""
    parts = []
    for scale in sorted({*scales, 1}, reverse=True):
        count, number = divmod(number, scale)
        if count:
            parts.append(say(count, scale))
    return " ".join(parts)


class Numerals(NamedTuple):
    counting: Sequence[Speller]
    """The forms in which digits are read out, the commonest first."""
    agreeing: Sequence[Speller]
    """Other usual forms, such as the feminine."""
    unusual: Sequence[Speller]
    scales: Mapping[int, str]
    """The words for 10**3, 10**6 and 10**9, between commas. Without the last, millions come in thousands."""

    def table(self, numbers: Iterable[int]) -> dict[str, int]:
        return spelled(numbers, *self.counting, *self.agreeing, *self.unusual)

    def usual(self, numbers: Iterable[int]) -> dict[str, int]:
        return spelled(numbers, *self.counting, *self.agreeing)

    def padded(self, numbers: Iterable[int]) -> dict[str, int]:
        """As two figures are read: `cero cinco`, `quince`."""
        zero = self.counting[0](0)
        return {
            words if number > 9 else f"{zero} {words}": number
            for words, number in spelled(numbers, *self.counting).items()
        }

    def rules(self) -> Rules:
        """`$group` is 1 to 999."""
        usual = self.usual(range(1, 1000))
        other = {words: number for words, number in self.table(range(1, 1000)).items() if words not in usual}
        return {
            "count_usual": usual,
            "count_other": other,
            "group": one_of("$count_usual", (UNUSUAL, "$count_other")),
            **{f"scale_{power}": phrases(self.scales.get(10**power, ""), 10**power) for power in (3, 6, 9)},
        }
