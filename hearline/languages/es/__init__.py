"""Spanish."""

from pathlib import Path

from hearline.languages.es.builtins import PHRASINGS
from hearline.languages.es.sounds import IPA_ALIASES, PHONES, pronunciations
from hearline.languages.es.spoken import spoken_forms
from hearline.languages.language import Language

_NGRAM_WORDS = """
de que el la a y en no mi un me una por con para es lo los quiero se las del al yo su necesito tengo sí
favor gracias pero como si ya más le este esta eso hola bueno pues puedo puede quisiera saber hacer hay está
estoy mis o muy también porque cuando dónde cuánto qué usted llamo
"""

LANGUAGE = Language(
    tag="es",
    name="Spanish",
    folder=Path(__file__).parent,
    phones=PHONES,
    ipa_aliases=IPA_ALIASES,
    pronunciations=pronunciations,
    spoken_forms=spoken_forms,
    builtins=PHRASINGS,
    ngram_words=tuple(_NGRAM_WORDS.split()),
    hesitations=("eh", "em", "ehm", "mm", "mmm"),
    hesitation_vowel="e",
    courtesies=frozenset({"por favor", "gracias", "muchas gracias", "señor", "señora", "señorita"}),
    thanks=("por", "favor"),
    corrections=("no", "perdón", "digo", "espere", "mejor dicho"),
)
