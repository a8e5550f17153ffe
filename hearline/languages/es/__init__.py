"""Spanish."""

from pathlib import Path

from hearline.languages.es.builtins import PHRASINGS
from hearline.languages.es.sounds import IPA_ALIASES, PHONES, pronunciations
from hearline.languages.es.spoken import spoken_forms
from hearline.languages.language import Language

LANGUAGE = Language(
    tag="es",
    name="Spanish",
    folder=Path(__file__).parent,
    phones=PHONES,
    ipa_aliases=IPA_ALIASES,
    pronunciations=pronunciations,
    spoken_forms=spoken_forms,
    builtins=PHRASINGS,
    hesitations=("eh", "em", "ehm", "mm", "mmm"),
    hesitation_vowel="e",
    courtesies=frozenset({"por favor", "gracias", "muchas gracias", "señor", "señora", "señorita"}),
    thanks=("por", "favor"),
    corrections=("no", "perdón", "digo", "espere", "mejor dicho"),
)
