"""How a grammar's tokens are said: PLS lexicons, then the dictionary, then a guess from the spelling."""

from hearline.languages.language import Pronunciation
from hearline.recognizer.pronunciation.phones import PAUSE, PHONES
from hearline.recognizer.pronunciation.pronouncer import Pronouncer

__all__ = ["PAUSE", "PHONES", "Pronouncer", "Pronunciation"]
