"""Russian."""

from pathlib import Path

from hearline.languages.language import Language
from hearline.languages.ru.builtins import PHRASINGS
from hearline.languages.ru.sounds import IPA_ALIASES, PHONES, pronunciations
from hearline.languages.ru.spoken import spoken_forms

LANGUAGE = Language(
    tag="ru",
    name="Russian",
    folder=Path(__file__).parent,
    phones=PHONES,
    ipa_aliases=IPA_ALIASES,
    pronunciations=pronunciations,
    spoken_forms=spoken_forms,
    builtins=PHRASINGS,
    hesitations=("э", "ээ", "эм", "мм", "хм"),
    hesitation_vowel="e",
    courtesies=frozenset({"пожалуйста", "спасибо", "большое спасибо", "будьте добры"}),
    thanks=("спасибо", "вам", "большое"),
    corrections=("нет", "ой", "извините", "то есть", "подождите"),
    letters=frozenset("абвгдежзиклмнопрстуфхцчшщъыьэюя"),
)
