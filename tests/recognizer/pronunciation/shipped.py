from functools import cache
from pathlib import Path

import hearline
from hearline.recognizer.pronunciation import Pronouncer

BUNDLE = Path(hearline.__file__).parent / "model"


@cache
def pronouncer():
    return Pronouncer.load(BUNDLE)


def said(token, *lexicons):
    return [" ".join(phones) for phones in pronouncer().pronounce([token], lexicons)[0]]
