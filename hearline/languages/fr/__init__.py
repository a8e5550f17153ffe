"""French."""

from pathlib import Path

from hearline.languages.fr.builtins import PHRASINGS
from hearline.languages.fr.sounds import IPA_ALIASES, PHONES, pronunciations
from hearline.languages.fr.spoken import spoken_forms
from hearline.languages.language import Language

_NGRAM_WORDS = """
de je le la à un et les une pour mon est pas que en vous ma des j'ai c'est voudrais du il ne ce sur avec mes
au oui non bonjour merci veux suis me qui dans mais s'il plaît alors euh faire avoir savoir besoin peux ça
on ou si plus comment quand est-ce votre appelle
"""

LANGUAGE = Language(
    tag="fr",
    name="French",
    folder=Path(__file__).parent,
    phones=PHONES,
    ipa_aliases=IPA_ALIASES,
    pronunciations=pronunciations,
    spoken_forms=spoken_forms,
    builtins=PHRASINGS,
    ngram_words=tuple(_NGRAM_WORDS.split()),
    hesitations=("euh", "heu", "hum"),
    hesitation_vowel="ø",
    courtesies=frozenset({"s'il vous plaît", "merci", "merci beaucoup", "monsieur", "madame"}),
    thanks=("s'il", "vous", "te", "plaît", "plait"),
    corrections=("non", "pardon", "attendez", "enfin", "je veux dire"),
)
