"""Prompts in SSML and plain text, as far as their phonemes."""

from collections.abc import Sequence
from functools import cache

from fuzz.targets import Target
from hearline.grammar import Document
from hearline.synthesis.english.phonemizer import Phonemizer
from hearline.synthesis.errors import LexiconError, MarkupError
from hearline.synthesis.items import AudioFile, Item, Mark, Pause, Sentence
from hearline.synthesis.script import parse
from hearline.synthesis.ssml import MAX_BREAK_SECONDS
from hearline.synthesis.style import Style

SEEDS = [
    b"""<?xml version="1.0"?><speak xml:lang="en-US"><lexicon uri="a.pls"/><p><s>You owe
<say-as interpret-as="currency">USD18.04</say-as> by <say-as interpret-as="vxml:date">????0113</say-as>.</s>
<mark name="m"/><break time="250ms"/><audio src="a.wav">W3C <sub alias="and">+</sub></audio></p></speak>""",
    b"""<speak><prosody rate="-20%" volume="+3dB" pitch="2st"><say-as type="date:dmy">3.1.2027</say-as>
<say-as type="time">0530p</say-as><say-as type="phone">8005551212x9</say-as></prosody><voice xml:lang="es">
<say-as type="currency">EUR1.5</say-as><say-as type="characters">a1*</say-as></voice>
<phoneme alphabet="x-arpabet" ph="T AH0 M EY1">it</phoneme></speak>""",
    b"Dr. Lee, 12 N. Main St., owes $1,234.56 by Jan. 5, 2027 at 5:30 p.m. Call (415) 555-0199 or a@b.com!",
]
WORDS = [
    *b"""< > / & " . , : - ? 0 99 $ % &#10; <s> </s> <break/> <mark <audio> </audio>""".split(),
    b" ",
    b"\xff",
]
LEXICON = b"<lexicon><lexeme><grapheme>W3C</grapheme><phoneme>wik</phoneme></lexeme></lexicon>"

_phonemizer = cache(Phonemizer)


def _check(items: Sequence[Item]) -> None:
    for item in items:
        match item:
            case Sentence():
                _phonemizer().ipa(_phonemizer().words(item, takes_phones=True), item.ending)
            case Pause():
                assert 0 <= item.seconds <= MAX_BREAK_SECONDS
            case Mark():
                assert item.name.isprintable(), "it would break the Speech-Marker header"
            case AudioFile():
                _check(item.fallback or ())


def run(data: bytes) -> None:
    try:
        items = parse(Document(data, "http://ivr.test/"), Style(), fetch=lambda uri: Document(LEXICON, uri))
    except (MarkupError, LexiconError):
        return
    _check(items)


TARGET = Target(run, SEEDS, WORDS, hang_seconds=60)
