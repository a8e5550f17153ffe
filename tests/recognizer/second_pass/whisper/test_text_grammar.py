import random

import pytest

from hearline.grammar import GARBAGE_TOKEN, Document, load_grammar, load_uri
from hearline.recognizer.second_pass.grammar_data import GrammarData
from hearline.recognizer.second_pass.whisper.text_grammar import TextGrammar, readings


def rules(language, body):
    return load_grammar(f"#ABNF 1.0 UTF-8;\nlanguage {language};\nroot $r;\n$r = {body};")


def parsed(grammar, text):
    own = TextGrammar(GrammarData.of(grammar))
    tokens = next(filter(None, map(own.sentence, readings(text, grammar.language))), None)
    return tokens and grammar.interpret(tokens).meaning


@pytest.mark.parametrize(
    ("language", "body", "text", "meaning"),
    [
        ("es", "sí | no", " ¡Sí!", "sí"),
        ("es", "anteojos | ojos", " Ante ojos.", "anteojos"),
        ("es", "año | mes", " Ano", None),
        ("es", "canal 5 | canal 6", " Canal 5.", "canal 5"),
        ("es", "canal cinco | canal seis", " Canal 5.", "canal cinco"),
        ("es", "sí | no", " Sí, claro.", None),
        ("es", "[sí]", " ...", None),
        ("fr", '"boucle d\'oreille" | bouche', " Boucle d\u2019oreille !", "boucle d'oreille"),
        ("ru", "ёлка | дом", " Елка.", "ёлка"),
    ],
)
def test_whispers_text_is_read_as_a_sentence(language, body, text, meaning):
    assert parsed(rules(language, body), text) == meaning


@pytest.mark.parametrize("language", ["es", "fr", "ru"])
def test_digits_however_whisper_groups_them(language):
    grammar, dice = load_uri(f"builtin:grammar/digits?length=6;language={language}"), random.Random(0)
    for _ in range(30):
        digits, size = "".join(dice.choices("0123456789", k=6)), dice.choice([1, 2, 3, 6])
        text = dice.choice([" ", ", ", "-"]).join(digits[at : at + size] for at in range(0, 6, size))
        assert parsed(grammar, f" {text}.") == digits, text


def test_a_sentence_as_text_unless_whisper_cannot_judge_it():
    data = GrammarData.of(rules("es", "[eh] [$GARBAGE] (SERVICIO_TÉCNICO | BBVA | Xóchitl)"))
    lexicon = """<lexicon xmlns="http://www.w3.org/2005/01/pronunciation-lexicon" version="1.0" alphabet="ipa"
        xml:lang="es"><lexeme><grapheme>Xóchitl</grapheme><phoneme>sotʃil</phoneme></lexeme></lexicon>"""
    grammar = TextGrammar(GrammarData(data.digest, data.words, (Document(lexicon.encode(), "names.pls"),)))
    assert grammar.text(["eh", "SERVICIO_TÉCNICO", "BBVA"], "es") == "servicio técnico BBVA"
    assert grammar.text(["Xóchitl"], "es") is None and grammar.text([GARBAGE_TOKEN, "BBVA"], "es") is None
