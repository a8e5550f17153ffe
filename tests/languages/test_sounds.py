# ruff: noqa: RUF001
"""Letter-to-sound rules, lexicons and the ways that text is written."""

import unicodedata

import pytest

from hearline.grammar import Document, GrammarError
from hearline.languages import find_language
from hearline.recognizer.interpretation_text import interpret_text
from hearline.recognizer.pronunciation import Pronouncer
from tests.recognizer.pronunciation.shipped import BUNDLE
from tests.samples import abnf

PRONOUNCER = Pronouncer.load(BUNDLE)
SOUNDS = {
    "es": """cero seɾo θeɾo, llave ʝaβe ʎaβe ʃaβe, guerra gera, pingüino piŋgwino, méxico mexiko, hielo ʝelo,
        quince kinse, ciudad sjuðað sjuða, año aɲo, examen eksamen, jefe xefe, huevo weβo, hoy oi""",
    "fr": """oiseau wazo, l'eau lo, deux dø døz, les le lez, petit pəti pətit pti, six sis si siz, un ɛ̃ ɛ̃n,
        fille fij, ville vil, femme fam, quatre katʁ katʁə kat, s'il sil, nation nasjɔ̃, parlent paʁl,
        samedi samdi, aujourd'hui oʒuʁdɥi, cœur kœʁ, garçon gaʁsɔ̃, tient tjɛ̃, bonne bɔn, c'est sɛ sɛt""",
    "ru": """молоко mələko, ёлка jolkə, елка jolkə, хлеб xlʲep, его jɪvo, что ʂto, жизнь ʐɨznʲ,
        водка votkə, учиться utɕitsə, за́мок zamək, восемь vosʲɪm, семья sʲɪmja""",
    "it": "cinque tʃiŋkwe, gnocchi ɲoki, figlio fiʎo, sciarpa ʃarpa, giallo dʒalo, ghiaccio gjatʃo",
}


def said(tag, token, lexicon=""):
    lexicons = [Document(f"<lexicon>{lexicon}</lexicon>".encode(), "lexicon")] if lexicon else []
    (ways,) = PRONOUNCER.for_language(find_language(tag)).pronounce([token], lexicons)
    return ["".join(way).replace(f"{tag}:", "") for way in ways]


@pytest.mark.parametrize(
    ("tag", "row"), [(tag, row.strip()) for tag, rows in SOUNDS.items() for row in rows.split(",")]
)
def test_a_word_has_these_sounds_among_its_own(tag, row):
    word, *sounds = row.split()
    assert set(sounds) <= set(said(tag, word))


def test_a_stress_mark_or_a_known_stress_leaves_one_way():
    assert (said("ru", "замо́к"), said("ru", "восемь")) == (["zəmok"], ["vosʲɪm"])


@pytest.mark.parametrize(
    ("tag", "plain", "written"),
    [
        ("es", "qué", "¿Qué?"),
        ("es", "señor", "¡Señor!"),
        ("es", "veintidós", "22"),
        ("fr", "l'été", "L’Été"),
        ("ru", "чёрный", "«Чёрный»"),
    ],
)
@pytest.mark.parametrize("form", ["NFC", "NFD"])
def test_typography_does_not_change_a_token_s_sound(tag, plain, written, form):
    assert said(tag, unicodedata.normalize(form, written))[0] == said(tag, plain)[0]


def test_latin_words_among_cyrillic_are_english_and_other_scripts_are_refused():
    assert said("ru", "café") == said("ru", "cafe") == ["KAHFEY", "KAEFEY"]
    with pytest.raises(GrammarError, match="non-Spanish letters"):
        said("es", "да")


@pytest.mark.parametrize(
    ("tag", "grapheme", "token", "alphabet", "phoneme", "expected"),
    [
        ("es", "Xóchitl", "XÓCHITL", "ipa", "ˈso.t͡ʃitl", "sotʃitl"),
        ("es", "Llull", "Llull", "x-sampa", "LuJ4", "ʎuɲɾ"),
        ("fr", "d’Huy", "d'Huy", "ipa", "dɥi.ɑ̃ œ̃ ʀ", "dɥiɑ̃ɛ̃ʁ"),
        ("fr", "Caen", "Caen", "x-sampa", "kA~", "kɑ̃"),
        ("ru", "Пётр", "Петр", "ipa", "ˈpʲɵtʲr", "potʲr"),
        ("ru", unicodedata.normalize("NFD", "Йошкар"), "йошкар", "ipa", "jɐʂˈkar", "jəʂkar"),
    ],
)
def test_a_lexicon_gives_the_language_s_own_phones(tag, grapheme, token, alphabet, phoneme, expected):
    lexeme = (
        f'<lexeme><grapheme>{grapheme}</grapheme><phoneme alphabet="{alphabet}">{phoneme}</phoneme></lexeme>'
    )
    assert said(tag, token, lexeme) == [expected]


@pytest.mark.parametrize(
    ("tag", "body", "typed", "text"),
    [
        ("es", "sí señor", "¡SÍ, Señor!", "sí señor"),
        ("es", "qué", "eh ¿qué?", "qué"),
        ("es", "año", "ano", None),
        ("fr", "l'été", "euh L’été ?", "l'été"),
        ("fr", "l' (eau | air)", "l'eau", "l' eau"),
        ("fr", "quatre vingt dix", "quatre-vingt-dix", "quatre vingt dix"),
        ("fr", "peut-être", "peut être", "peut-être"),
        ("fr", "sœur", "soeur", "sœur"),
        ("ru", "ещё", "«ЕЩЕ»", "ещё"),
        ("ru", "всё | все", "все", "все"),
        ("ru", "за́мок", "замок", "за́мок"),
        ("ru", "мой", "мои", None),
    ],
)
@pytest.mark.parametrize("form", ["NFC", "NFD"])
def test_typed_text_matches_as_people_write_it(tag, body, typed, text, form):
    result = interpret_text([abnf(body, language=tag)], unicodedata.normalize(form, typed))
    assert [each.text for each in result.candidates] == ([text] if text else [])
