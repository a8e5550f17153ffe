"""Russian."""

from pathlib import Path

from hearline.languages.language import Language
from hearline.languages.ru.builtins import PHRASINGS
from hearline.languages.ru.sounds import IPA_ALIASES, PHONES, pronunciations
from hearline.languages.ru.spoken import spoken_forms

# ruff: noqa: RUF001 (Cyrillic letters look like Latin ones)

_NGRAM_WORDS = """
я в не и на мне что у с меня по а как это хочу нужно да нет мой моя мою бы за вы к о из для но здравствуйте
пожалуйста спасибо можно надо узнать есть ну вот так где когда сколько почему уже ещё или если хотел хотела
подскажите скажите вас
"""

LANGUAGE = Language(
    tag="ru",
    name="Russian",
    folder=Path(__file__).parent,
    phones=PHONES,
    ipa_aliases=IPA_ALIASES,
    pronunciations=pronunciations,
    spoken_forms=spoken_forms,
    builtins=PHRASINGS,
    ngram_words=tuple(_NGRAM_WORDS.split()),
    hesitations=("э", "ээ", "эм", "мм", "хм"),
    hesitation_vowel="e",
    courtesies=frozenset({"пожалуйста", "спасибо", "большое спасибо", "будьте добры"}),
    thanks=("спасибо", "вам", "большое"),
    corrections=("нет", "ой", "извините", "то есть", "подождите"),
)
