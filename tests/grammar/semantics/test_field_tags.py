"""The tags of real grammars, on sentences drawn from them."""

import random
import re
from pathlib import Path
from urllib.parse import unquote, urlsplit

import pytest

from hearline.grammar import Document, load_uri
from tests.grammar.builtins.sentences import random_sentence
from tests.reference import shared

SREC = "platform_external_srec/grammars"
RDC = "tomcat-taglibs-rdc/grammar"


def fetch(uri):
    return Document(Path(unquote(urlsplit(uri).path)).read_bytes(), uri, None)


@pytest.mark.parametrize(
    ("file", "shape"),
    [
        (f"{SREC}/digits.grxml", r"\{'MEANING': '\d+'\}"),
        (f"{SREC}/lookup.grxml", r"\{'M_N': '[A-Za-z ]*', 'M_P': '[a-z ]*', 'M_T': '\d*'\}"),
        (f"{RDC}/cardexpiry.grxml", r"\d{8}"),
        (f"{RDC}/duration.grxml", r"P\d\dY\d\dM\d\dD"),
        (f"{RDC}/number.grxml", r"[-+]?[\d.]+"),
        (f"{RDC}/time.grxml", r"\d{4}(am|pm|\?)?"),
        (f"{RDC}/usstate.grxml", "[A-Z]{2}"),
    ],
)
def test_every_meaning_has_the_authors_shape(file, shape):
    grammar = load_uri(shared(f"grammars/field/{file}").as_uri(), fetch=fetch)
    chance = random.Random(3)
    for _ in range(25):
        words = random_sentence(grammar.word_graph(), chance)
        assert re.fullmatch(shape, str(grammar.interpret(words).meaning)), words
