"""The W3C SRGS 1.0 test set, in strict mode."""

import html
import re

from hearline.grammar import Document, GrammarError, load_uri
from hearline.grammar.encoding import decode
from tests.grammar.support import fetch_file, tree
from tests.reference import shared

EXCEPTIONS = {
    ("repeat-abnf-symbols.gram", "3"): "it expects two tokens in the tree of an input that has one",
    ("conformance-5.grxml", "1"): "it has words in a made-up element, and its notes let us refuse that",
    ("conformance-5.grxml", "2"): "the same",
    ("lang-ruleref.gram", "1"): "its expected tree closes one bracket more than it opens",
    ("lang-ruleref.grxml", "1"): "the same, and it expects a <token> of several words to come out as several",
}
# Their notes say to activate this rule beside the root.
ALSO_ACTIVE = {f"conformance-{number}.{form}": "parallel" for number in (3, 4) for form in ("gram", "grxml")}
# Their notes say to put documents of one's own at these addresses.
STAND_INS = {
    "http://www.example.com/multilingual1.grx": "#ABNF 1.0;\nlanguage en-US; root $name; $name = Jose;",
    "http://www.example.com/multilingual2.grx": "#ABNF 1.0;\nlanguage es-MX; root $name; $name = Jose;",
    "http://www.example.com/lexicon.file": '<lexicon xmlns="http://www.w3.org/2005/01/pronunciation-lexicon"/>',
    "http://www.example.com/lexicon2.file": '<lexicon xmlns="http://www.w3.org/2005/01/pronunciation-lexicon"/>',
}
PAIR = re.compile(r"""['"](in|out)\.(\d+)['"]\s+(?:is\s+|content\s*=\s*)(?:"([^"]*)"|'([^']*)')""")


def fetch(uri):
    return Document(STAND_INS[uri].encode(), uri) if uri in STAND_INS else fetch_file(uri)


def pairs(path):
    text = decode(path.read_bytes(), None, "", lambda _: None)
    unescape = html.unescape if path.suffix == ".grxml" else str
    values = {(side, number): unescape(one or other) for side, number, one, other in PAIR.findall(text)}
    return [(number, values["in", number], values["out", number]) for side, number in values if side == "in"]


def outcome(path, text):
    uris = [path.as_uri()]
    if path.name in ALSO_ACTIVE:
        uris.append(f"{path.as_uri()}#{ALSO_ACTIVE[path.name]}")
    try:
        grammars = [load_uri(uri, fetch=fetch, strict=True) for uri in uris]
    except GrammarError:
        return "REJECT"
    for grammar in grammars:
        found = tree(grammar, text)
        assert grammar.match(grammar.tokenize(text)).is_sentence == bool(found), path.name
        if found:
            return found
    return "REJECT"


def test_every_pair_gives_its_tree_or_is_rejected():
    paths = sorted(shared("grammars/w3c-srgs").rglob("*.gr*"))
    results = {
        (path.name, number): (outcome(path, text), expected)
        for path in paths
        for number, text, expected in pairs(path)
    }
    assert len(results) == 325
    wrong = {pair: result for pair, result in results.items() if result[0] != result[1]}
    assert wrong.keys() == EXCEPTIONS.keys(), wrong
