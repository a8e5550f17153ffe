"""Italian."""

from pathlib import Path

from hearline.languages.it.builtins import PHRASINGS
from hearline.languages.it.sounds import IPA_ALIASES, PHONES, pronunciations
from hearline.languages.it.spoken import spoken_forms
from hearline.languages.language import Language

_NGRAM_WORDS = """
di il la che e un a per non una in mi è vorrei ho mio mia con del sì no grazie favore buongiorno voglio devo
posso come sapere fare sono le i da ma se quando dove
"""

LANGUAGE = Language(
    tag="it",
    name="Italian",
    folder=Path(__file__).parent,
    phones=PHONES,
    ipa_aliases=IPA_ALIASES,
    pronunciations=pronunciations,
    spoken_forms=spoken_forms,
    builtins=PHRASINGS,
    ngram_words=tuple(_NGRAM_WORDS.split()),
    hesitations=("eh", "ehm", "mm"),
    hesitation_vowel="e",
    courtesies=frozenset({"per favore", "grazie", "grazie mille", "signore", "signora"}),
    thanks=("per", "favore", "piacere"),
    corrections=("no", "scusi", "anzi", "aspetti", "cioè"),
)
