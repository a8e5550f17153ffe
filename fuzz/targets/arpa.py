"""ARPA models: reading, pruning, the graphs, and finding a sentence's meaning."""

import gzip
from contextlib import suppress

import numpy as np

from fuzz.targets import Target
from fuzz.targets.grammar import PRONOUNCER
from hearline.grammar import GrammarError, load_grammar
from hearline.grammar.ngrams.grammar import NgramGrammar
from hearline.recognizer.hybrid.search_graph import build_search_graph

SRILM = b"""
\\data\\
ngram 1=5
ngram 2=4
ngram 3=2

\\1-grams:
-0.7\t</s>
-99\t<s>\t-0.4
-0.6\tpay\t-0.3
-0.6\tmy\t0.1
-5e-1\tbill

\\2-grams:
-0.1\t<s> pay\t-0.2
-0.2\tpay my\t-0.1
-0.3\tmy bill
-0.1\tbill </s>

\\3-grams:
-0.05\t<s> pay my
-0.05\tpay my bill

\\end\\
"""
NOTES = b"""# hearline 1 {"meaning": {"to": "billing"}, "bias": -1.5, "weights": {"bil": 4, "pay my": 0.5}}
# hearline 1 {"lexicon": "<lexicon alphabet='ipa'/>"}
"""
SPHINX = (
    b"By a tool\r\\data\\\rngram  1=  3\r\\1-grams:\r-1 <UNK> 0\r\n-inf A\r\n-1 \xc3\x89T\xc3\x89\r\n\\end\\"
)


def run(data: bytes) -> None:
    grammar = None
    with suppress(GrammarError):
        grammar = load_grammar(data, strict=len(data) % 4 == 0)
    if not isinstance(grammar, NgramGrammar):
        return
    model, words = grammar.model, grammar.word_graph()
    for each in (model, model.pruned(len(model.words) + 1)):
        assert np.isfinite(each.after(len(each.keys) - 1)).all()
    search = build_search_graph(words, PRONOUNCER.pronounce(words.tokens), 5.0)
    assert np.isfinite(search.arcs["weight"]).all() and np.isfinite(search.final).all()
    found = grammar.interpret(next(grammar.sampled(len(data)))[:9])
    assert found is None or 0 <= found.confidence <= 1


SEEDS = [SRILM, NOTES + SRILM, SPHINX, gzip.compress(SRILM, mtime=0)]
TARGET = Target(run, SEEDS, [*dict.fromkeys((NOTES + SRILM + SPHINX).split()), b"nan", b"1e999", b"[noise]"])
