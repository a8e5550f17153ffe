"""Italian."""

from pathlib import Path

from hearline.languages.it.sounds import IPA_ALIASES, PHONES, pronunciations
from hearline.languages.language import Language

LANGUAGE = Language(
    tag="it",
    name="Italian",
    folder=Path(__file__).parent,
    phones=PHONES,
    ipa_aliases=IPA_ALIASES,
    pronunciations=pronunciations,
    hesitations=("eh", "ehm", "mm"),
    hesitation_vowel="e",
    courtesies=frozenset({"per favore", "grazie", "grazie mille", "signore", "signora"}),
    thanks=("per", "favore", "piacere"),
    corrections=("no", "scusi", "anzi", "aspetti", "cioè"),
)
