"""US English."""

from pathlib import Path

from hearline.languages.en_us.builtins import PHRASINGS
from hearline.languages.en_us.spoken import spoken_forms
from hearline.languages.language import Language, Pronunciation

# Roughly the likeliest first. They say little of why someone calls, but surround whatever does.
_NGRAM_WORDS = """
i the to a my and you it of is that in for me on have can do what with this please need want like would i'd
i'm was uh um be about get just an at so not but are it's your how if know we there from or yes no yeah hi
hello okay oh well thanks thank don't can't didn't i've could will has had been some one up out when where
why who which all any am as by did does our they he she them his her their were should because now then here
also really actually maybe think see tell let make go going got trying wondering calling looking wanted
something anything more much very too again still back into over than these those that's what's there's
isn't doesn't won't haven't i'll may us good right sure sorry
"""
_ALSO_SAID: dict[str, list[Pronunciation]] = {
    "kilo": [("K", "IY", "L", "OW")],
    "oscar": [("AA", "S", "K", "ER")],
    "papa": [("P", "AH", "P", "AA")],
    "quebec": [("K", "EH", "B", "EH", "K")],
}
"""Usual ways to say the spelling alphabet, which the CMU dictionary lacks."""


def pronunciations(word: str, listed: list[Pronunciation]) -> list[Pronunciation]:
    return listed + _ALSO_SAID[word] if listed and word in _ALSO_SAID else listed


LANGUAGE = Language(
    tag="en-US",
    name="English",
    folder=Path(__file__).parent,
    phones={},
    pronunciations=pronunciations,
    spoken_forms=spoken_forms,
    builtins=PHRASINGS,
    hesitations=("um", "uh"),
    courtesies=frozenset({"please", "thanks", "thank you", "sir", "ma'am", "madam"}),
    thanks=("thank", "you", "very", "so", "much"),
    corrections=("no", "sorry", "wait", "i mean", "actually"),
    ngram_words=tuple(_NGRAM_WORDS.split()),
)
