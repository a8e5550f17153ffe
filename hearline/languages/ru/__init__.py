"""Russian."""

from pathlib import Path

from hearline.languages.language import Language
from hearline.languages.ru.sounds import IPA_ALIASES, PHONES, pronunciations

LANGUAGE = Language(
    tag="ru",
    name="Russian",
    folder=Path(__file__).parent,
    phones=PHONES,
    ipa_aliases=IPA_ALIASES,
    pronunciations=pronunciations,
    hesitations=("э", "ээ", "эм", "мм", "хм"),
    hesitation_vowel="e",
    courtesies=frozenset({"пожалуйста", "спасибо", "большое спасибо", "будьте добры"}),
    thanks=("спасибо", "вам", "большое"),
    corrections=("нет", "ой", "извините", "то есть", "подождите"),
    letters=frozenset("абвгдежзиклмнопрстуфхцчшщъыьэюя"),
)
