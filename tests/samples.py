"""The bundled synthetic sentence, for tests of behaviour. It says nothing about accuracy."""

import functools
from pathlib import Path

import hearline
from hearline.codecs.files import read_audio
from hearline.grammar import ActiveGrammar, load_grammar
from hearline.recognizer.hybrid.engine import HybridRecognizer

FOLDER = Path(hearline.__file__).parent / "samples"
WAV, BITSTREAM, GRAMMAR = (FOLDER / f"transfer.{kind}" for kind in ("wav", "g729", "grxml"))
TEXT = "please move five hundred dollars from checking to savings"
MEANING = {"dollars": 500, "from": "checking", "to": "savings"}


@functools.cache
def shipped_recognizer():
    return HybridRecognizer()


def sentence():
    return read_audio(WAV)


def abnf(body, name="g", weight=1.0, language="en-US"):
    header = f"#ABNF 1.0 UTF-8; language {language}; tag-format <semantics/1.0>; root $main;"
    return ActiveGrammar(name, load_grammar(f"{header} $main = {body};"), weight)


def transfer_task():
    return shipped_recognizer().prepare([ActiveGrammar("transfer", load_grammar(GRAMMAR.read_bytes()))])
