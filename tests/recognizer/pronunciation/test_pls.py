# ruff: noqa: RUF001
import random

import pytest

from hearline.grammar import Document, GrammarError, load_grammar
from tests.recognizer.pronunciation.shipped import pronouncer, said

OPEN = '<lexicon version="1.0" xmlns="http://www.w3.org/2005/01/pronunciation-lexicon" alphabet="ipa">'


def markup(**lexemes):
    body = "".join(f"\n<lexeme><grapheme>{word}</grapheme>{rest}</lexeme>" for word, rest in lexemes.items())
    return f"{OPEN}{body}</lexicon>"


def lexicon(**lexemes):
    return Document(markup(**lexemes).encode(), "names.pls")


def test_a_lexicon_overrides_the_dictionary_and_the_guess():
    names = lexicon(Reading="<phoneme>ˈɹɛdɪŋ</phoneme>", Caoimhe="<phoneme>kiːvə</phoneme>")
    assert said("Reading", names) == said("READING", names) == ["R EH D IH NG"]
    assert said("call Caoimhe", names) == said("call_caoimhe", names) == ["K AO L _ K IY V AH"]
    assert pronouncer().is_guessed("Caoimhe")
    assert not pronouncer().is_guessed("Caoimhe", [names])
    assert "R IY D IH NG" in said("Reading")


def test_several_graphemes_alphabets_and_preference():
    names = lexicon(
        東京='<grapheme> Tokyo\n City </grapheme><phoneme alphabet="x-sampa">toUkjoU</phoneme>'
        '<phoneme prefer="true" alphabet="x-arpabet">T OW1 K IY0 OW2</phoneme><example>to 東京</example>'
    )
    assert said("東京", names) == said("Tokyo City", names) == ["T OW K IY OW", "T OW K Y OW"]
    assert said("go , 東京", names)[0] == "G OW _ T OW K IY OW"


def test_an_alias_takes_phonemes_but_not_aliases():
    names = lexicon(
        GNU="<alias>GNU not Unix</alias><phoneme>gəˈnuː</phoneme>",
        Unix="<alias>GNU</alias>",
        W3C="<alias>web 3</alias>",
    )
    assert said("GNU", names) == ["G AH N UW _ N AA T _ Y UW N IH K S", "G AH N UW"]
    assert said("W3C", names) == ["W EH B _ TH R IY"]


def test_an_acronym_does_not_take_a_word_away():
    names = lexicon(IT="<alias>tech</alias>", Nice="<phoneme>nis</phoneme>", nice="<phoneme>naɪs</phoneme>")
    assert said("IT", names) == ["T EH K"]
    assert said("it", names)[:2] == ["IH T", "T EH K"]
    assert (said("Nice", names), said("nice", names)) == (["N IY S"], ["N AY S"])


def test_lexicons_add_up():
    assert said("x", lexicon(x="<phoneme>a</phoneme>"), lexicon(x="<phoneme>i</phoneme>")) == ["AA", "IY"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-32-be", "gb18030"])
def test_encodings_and_a_named_dtd(encoding):
    head = f'<?xml version="1.0" encoding="{encoding}"?>\r\n<!DOCTYPE lexicon SYSTEM "absent.dtd">'
    data = (head + markup(Zoë="<phoneme>zoʊi</phoneme>")).encode(encoding)
    assert said("Zoe\u0308", Document(data, "")) == ["Z OW IY"]


def test_a_grammar_brings_its_inline_lexicon():
    rule = '<rule id="r">Niamh</rule>'
    grammar = load_grammar(f'<grammar root="r">{markup(Niamh="<phoneme>niːv</phoneme>")}{rule}</grammar>')
    assert pronouncer().pronounce(grammar.word_graph().tokens, grammar.lexicons) == [[("N", "IY", "V")]]


@pytest.mark.parametrize(
    ("reading", "cause"),
    [
        ("<phoneme>aǃ</phoneme>", "not a known IPA symbol"),
        ('<phoneme alphabet="x-jeita">a</phoneme>', "not supported"),
        ("<phoneme>ˈ</phoneme>", "no sounds"),
        ("<alias>...</alias>", "no words"),
        ("<alias>東京</alias>", "non-English"),
    ],
)
def test_a_bad_entry_fails_only_the_grammars_that_use_it(reading, cause):
    names = lexicon(good="<phoneme>gud</phoneme>", bad=reading)
    assert said("good", names) == ["G UW D"]
    with pytest.raises(GrammarError, match=f"names.pls, line 3: .*{cause}"):
        said("bad", names)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('<!DOCTYPE lexicon [<!ENTITY a "b">]>' + markup(x="<alias>&a;</alias>"), "may not declare entities"),
        ('<!DOCTYPE lexicon SYSTEM "absent.dtd">' + markup(x="<alias>&a;</alias>"), "entity .* not defined"),
        ("yes Y EH S", "not well-formed"),
        ("<html/>", "not a PLS lexicon"),
        ('<lexicon><word key="a"/></lexicon>', "not 'word'"),
        (markup(x="<a>" * 40), "nested deeper"),
        (markup(x=f"<alias>{'a' * 1001}</alias>"), "limit of 1,000"),
        (markup(x="<alias>a</alias>" * 64), "limit of 64"),
        (" " * (17 << 20), "larger than the limit"),
    ],
    ids=range(9),
)
def test_a_bad_document_is_named(text, cause):
    with pytest.raises(GrammarError, match=f"names.pls.*{cause}"):
        said("x", Document(text.encode(), "names.pls"))


def test_a_damaged_lexicon_gives_phones_or_a_grammar_error():
    rng = random.Random(2)
    good = markup(
        x='<phoneme>ˈɛks</phoneme><alias>x y</alias><phoneme alphabet="x-sampa">r\\{</phoneme>'
    ).encode()
    spoken = 0
    for _ in range(1000):
        start = rng.randrange(len(good))
        data = good[:start] + rng.randbytes(rng.randrange(2)) + good[start + rng.randrange(4) :]
        try:
            assert said("x", Document(data, ""))
            spoken += 1
        except GrammarError:
            pass
    assert 100 < spoken < 900


def test_aliases_cannot_multiply_without_bound():
    names = lexicon(p=f"<phoneme>{'t' * 1000}</phoneme>", q=f"<alias>{'p ' * 499}</alias>")
    with pytest.raises(GrammarError, match="8,000,000 phones"):
        said("q " * 499, names)
