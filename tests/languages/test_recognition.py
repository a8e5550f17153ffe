# ruff: noqa: RUF001
"""How a request's language is chosen. The speech is synthetic, so this says nothing about accuracy."""

import pickle
import shutil
import subprocess
from dataclasses import replace
from functools import cache

import pytest

from hearline import api
from hearline.codecs.files import read_audio, wav_bytes
from hearline.gateway.dialin.flow import FlowError
from hearline.gateway.dialin.flow_reader import read_flow
from hearline.gateway.fetch import FetchPolicy
from hearline.grammar import ActiveGrammar, Document, load_grammar, load_uri
from hearline.languages import find_language
from hearline.recognizer.bundle import SHIPPED_MODEL, ModelError, ModelSettings
from hearline.recognizer.checksums import write_checksums
from hearline.recognizer.interface import ListenOptions, UnsupportedLanguage
from hearline.recognizer.interpretation_text import interpret_text
from hearline.recognizer.models import Models
from hearline.recognizer.pronunciation.dictionary import Dictionary
from tests.mrcp.harness import Call, instances
from tests.reference import program
from tests.samples import MEANING, TEXT, abnf, sentence, shipped_recognizer, transfer_task

MENUS = {
    "es": ("consultar mi saldo", "hablar con un agente", "pagar la factura"),
    "fr": ("consulter mon solde", "parler à un conseiller", "payer la facture"),
    "ru": ("узнать баланс", "поговорить с оператором", "оплатить счёт"),
    "it": ("controllare il saldo", "parlare con un operatore", "pagare la bolletta"),
}
XML = '<grammar root="a" {}><rule id="a">{}</rule></grammar>'


@cache
def spoken(tag, text):
    command = [program("espeak-ng"), "-v", tag, "-s", "140", "--stdout", text]
    return read_audio(subprocess.run(command, capture_output=True, check=True).stdout)


def best(audio, grammars, language=None, threshold=0.0, recognizer=None):
    recognizer = recognizer or shipped_recognizer()
    result = recognizer.recognize(audio, recognizer.prepare(grammars, language), ListenOptions(), threshold)
    return result.candidates[0] if result.candidates else None


def active(source, **options):
    return ActiveGrammar("g", load_grammar(source, **options))


@pytest.mark.parametrize("tag", MENUS)
def test_a_menu_is_heard_and_other_speech_is_not(tag):
    menu = abnf(" | ".join(MENUS[tag]), language=tag)
    assert [best(spoken(tag, text), [menu]).text for text in MENUS[tag]] == list(MENUS[tag])
    assert best(sentence(), [menu], threshold=0.5) is None


def test_a_grammar_s_own_language_comes_before_the_request_s():
    grammars = [
        abnf("uno", language="it"),
        abnf("uno", language="und"),
        ActiveGrammar("", load_uri("builtin:digits")),
    ]
    assert shipped_recognizer().prepare(grammars, "es-MX").languages == ("it", "es-MX", "es-MX")
    assert shipped_recognizer().prepare(grammars).languages == ("it", "en-US", "en-US")


def test_one_grammar_has_a_graph_for_each_language():
    prepare, grammar = shipped_recognizer().prepare, [abnf("dos", language="und")]
    assert [prepare(grammar, tag).graph.mixed for tag in ("es", None, "fr")] == [{"es"}, set(), {"fr"}]
    assert prepare(grammar, "es-MX").graph is prepare(grammar, "es-ES").graph


@pytest.mark.parametrize(
    ("grammar", "requested"),
    [
        (abnf("ja", language="de-DE"), "es"),
        (abnf("ja", language="und"), "de-DE"),
        (abnf("yes | ja!de"), None),
    ],
)
def test_another_language_is_refused_with_those_installed(grammar, requested):
    with pytest.raises(UnsupportedLanguage, match=r"'de.*installed are en, es, fr, it, ru"):
        shipped_recognizer().prepare([grammar], requested)


def test_a_request_holds_two_languages_and_english_loses_nothing():
    grammars = [*transfer_task().grammars, abnf(" | ".join(MENUS["es"]), "menú", language="es")]
    together, alone = best(sentence(), grammars), best(sentence(), grammars[:1])
    assert together.meaning == MEANING
    assert together.confidence == pytest.approx(alone.confidence, abs=0.01)
    assert best(spoken("es", MENUS["es"][0]), grammars).grammar == "menú"


@pytest.mark.parametrize(
    "source",
    [
        f"#ABNF 1.0 UTF-8; language en-US; root $a; $a = {TEXT} | (узнать баланс)!ru;",
        f"#ABNF 1.0 UTF-8; language ru; root $a; $a = ({TEXT})!en-GB | узнать баланс;",
        XML.format(
            'xml:lang="en"',
            f"<one-of><item>{TEXT}</item>"
            '<item xml:lang="fr"><token xml:lang="ru">узнать баланс</token></item></one-of>',
        ),
        f"#ABNF 1.0 UTF-8; language en; root $a; $a = {TEXT} | $<http://test/ru.gram>;",
    ],
)
def test_a_part_of_a_grammar_has_its_own_language(source):
    imported = "#ABNF 1.0 UTF-8; language ru; root $a; public $a = узнать баланс;"
    grammars = [active(source, fetch=lambda uri: Document(imported.encode(), uri))]
    assert best(sentence(), grammars).text == TEXT
    found = best(spoken("ru", "узнать баланс"), grammars)
    assert found.text == " ".join(each.word for each in found.words) == "узнать баланс"
    assert interpret_text(grammars, "Узнать баланс").candidates[0].text == "узнать баланс"


@pytest.mark.parametrize(("declared", "requested"), [('xml:lang="es"', "fr"), ("", "es")])
def test_a_builtin_takes_the_language_of_the_grammar_that_refers_to_it(declared, requested):
    grammar = active(XML.format(declared, '<ruleref uri="builtin:grammar/number"/>'))
    assert interpret_text([grammar], "cuarenta y dos", language=requested).status == "match"
    assert interpret_text([grammar], "forty two", language=requested).status == "no-match"


def test_a_session_changes_language_between_turns():
    call = Call()
    call.define("<n@form>", "builtin:grammar/number", Content_Type="text/uri-list")
    for language, text in (("fr-CA", "quarante-deux"), ("en-US", "forty two"), ("es", "cuarenta y dos")):
        call.send(
            "INTERPRET",
            "session:n@form",
            Content_Type="text/uri-list",
            Interpret_Text=text,
            Speech_Language=language,
        )
        assert instances(call.events()[-1]) == ["42"]


def test_the_api_takes_a_language():
    audio = wav_bytes(spoken("es", "cuatro, cinco, ocho").pcm)
    found = api.Recognizer().recognize(audio, "builtin:digits?length=3", language="es-MX", threshold=0)
    assert found["meaning"] == "458"
    assert api.parse("нет", "builtin:boolean", language="ru")["meaning"] is False


def test_keywords_follow_their_language():
    keywords = Models(shipped_recognizer()).keywords(["оператором"], language="ru")
    found = keywords.search([spoken("ru", MENUS["ru"][1])], ListenOptions(), 0.01)
    hits = [hit for each in found for hit in each]
    assert [hit.keyword for hit in hits] == ["оператором"]


@pytest.mark.parametrize("declared", ["ru", None])
def test_an_ngram_model_follows_its_language(tmp_path, declared):
    from hearline.cli import examples

    (path := tmp_path / "examples.txt").write_text("\n".join(MENUS["ru"]), "utf-8")
    arpa = replace(examples.build([path], 3, True, [], "ru"), language=declared)
    grammars = [active("\n".join(arpa.lines()))]
    assert "оператором" in best(spoken("ru", MENUS["ru"][1]), grammars, "en" if declared else "ru").text


def test_a_flow_s_states_have_languages(tmp_path):
    def flow(language):
        (path := tmp_path / "flow.toml").write_text(
            f'version = 1\ndefaults.language = "ru"\ndial.x = "a"\n[states.a]\nkeywords.yes = "да"\n'
            f'next = "b"\n[states.b]\nlanguage = "{language}"\ngrammar = "builtin:boolean"\n',
            "utf-8",
        )
        return read_flow(path, Models(shipped_recognizer()), FetchPolicy(), None)

    assert [flow("es-MX").states[name].action.language for name in "ab"] == ["ru", "es-MX"]
    with pytest.raises(FlowError, match=r"state 'b'.*those installed"):
        flow("de")
    with pytest.raises(FlowError, match="must be a tag"):
        flow("es\\r\\nX: y")


@pytest.fixture
def spanish_bundle(tmp_path):
    """The shipped network, as if it had been trained further on Spanish."""
    folder = shutil.copytree(SHIPPED_MODEL, tmp_path / "es")
    replace(ModelSettings.load(folder), language="es").save(folder)
    Dictionary.from_entries({"saldo": [("S", "AA", "L", "D", "OW")]}).save(folder)
    write_checksums(folder)
    return folder


def test_an_operator_s_bundle_takes_the_place_of_the_mixtures(spanish_bundle):
    recognizer = Models.load(others=[spanish_bundle]).for_language()
    menu, english = abnf(" | ".join(MENUS["es"]), language="es-MX"), transfer_task().grammars
    own, other, both = (recognizer.prepare(each) for each in ([menu], english, [menu, *english]))
    assert [task.settings.language for task in (own, other, both)] == ["es", "en-US", "en-US"]
    assert (own.graph.mixed, both.graph.mixed) == (set(), {"es"})
    streams = [recognizer.open(task, ListenOptions()) for task in (own, other)]
    for stream, audio in zip(streams, (spoken("es", MENUS["es"][0]), sentence()), strict=True):
        stream.feed_pcm(audio.pcm)
    recognizer.step(streams)
    heard = [" ".join(word.word for word in recognizer.finish(each)[0].words) for each in streams]
    assert heard == [MENUS["es"][0], TEXT]


def test_the_first_bundle_gives_the_default_language(spanish_bundle):
    models = Models.load(spanish_bundle)
    assert models.for_language().prepare([abnf("saldo", language="und")]).languages == ("es",)
    assert best(sentence(), transfer_task().grammars, recognizer=models.for_language()).meaning == MEANING
    copy = pickle.loads(pickle.dumps(models.pronouncer_for("es")))
    assert (copy.language, copy.pronounce(["saldo"])) == (
        find_language("es"),
        [[("S", "AA", "L", "D", "OW")]],
    )
    with pytest.raises(UnsupportedLanguage, match="en, es, fr"):
        models.for_language("de")
    with pytest.raises(ModelError, match="second bundle"):
        Models.load(spanish_bundle, [spanish_bundle])


def test_nlsml_keeps_cyrillic_and_accents():
    call, grammar = Call(), "#ABNF 1.0 UTF-8;\nlanguage ru;\nroot $a;\n$a = ещё (l'été)!fr;"
    call.send("INTERPRET", grammar, Content_Type="application/srgs", Interpret_Text="ЕЩЕ L’été")
    assert instances(call.events()[-1]) == ["ещё l'été"]
