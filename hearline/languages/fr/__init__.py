"""French."""

from pathlib import Path

from hearline.languages.fr.builtins import PHRASINGS
from hearline.languages.fr.sounds import IPA_ALIASES, PHONES, pronunciations
from hearline.languages.fr.spoken import spoken_forms
from hearline.languages.language import Language

LANGUAGE = Language(
    tag="fr",
    name="French",
    folder=Path(__file__).parent,
    phones=PHONES,
    ipa_aliases=IPA_ALIASES,
    pronunciations=pronunciations,
    spoken_forms=spoken_forms,
    builtins=PHRASINGS,
    hesitations=("euh", "heu", "hum"),
    hesitation_vowel="ø",
    courtesies=frozenset({"s'il vous plaît", "merci", "merci beaucoup", "monsieur", "madame"}),
    thanks=("s'il", "vous", "te", "plaît", "plait"),
    corrections=("non", "pardon", "attendez", "enfin", "je veux dire"),
)
