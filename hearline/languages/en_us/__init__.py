"""US English."""

from pathlib import Path

from hearline.languages.en_us.builtins import PHRASINGS
from hearline.languages.en_us.phones import ALPHABETS, PHONES, pronunciations
from hearline.languages.en_us.spoken import spoken_forms
from hearline.languages.language import Language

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

LANGUAGE = Language(
    tag="en-US",
    name="English",
    phones=PHONES,
    alphabets=ALPHABETS,
    pronunciations=pronunciations,
    spoken_forms=spoken_forms,
    letters=frozenset("\u00f8\u0142\u0111\u00f0\u0127\u0131\u00df\u00e6\u0153\u00fe"),
    confusable_phones={"M": "N", "TH": "F", "S": "F", "AO": "AA"},
    builtins=PHRASINGS,
    hesitations=("um", "uh", "er", "hmm"),
    typed_hesitations=("um", "uh"),
    hesitation_phones=("AH", "M", "N"),
    courtesies=frozenset({"please", "thanks", "thank you", "sir", "ma'am", "madam"}),
    thanks=("thank", "you", "very", "so", "much"),
    corrections=("no", "sorry", "wait", "i mean", "actually"),
    ngram_words=tuple(_NGRAM_WORDS.split()),
    common_words=Path(__file__).with_name("common_words.txt"),
    out_of_grammar=Path(__file__).with_name("out_of_grammar.gram"),
)
