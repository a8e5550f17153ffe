"""Both passes together, with the real model."""

import numpy as np
import pytest
from typer.testing import CliRunner

from hearline.api import Recognizer
from hearline.cli.main import build_app
from hearline.codecs.files import Audio
from hearline.grammar import ActiveGrammar, load_grammar, load_uri
from hearline.manifest import read_manifest
from hearline.recognizer.interface import ListenOptions
from hearline.recognizer.interpretation import interpret
from hearline.recognizer.models import Models
from hearline.recognizer.recording import Recording
from hearline.recognizer.results import Hypothesis, Word
from hearline.recognizer.second_pass.interface import Speech
from tests.grammar.ngrams.support import bank
from tests.reference import shared
from tests.samples import GRAMMAR, MEANING, TEXT, WAV, abnf, sentence

TRANSCRIBE = ActiveGrammar("free", load_uri("builtin:speech/transcribe"))
MODELS = Models.load()


@pytest.fixture
def hear(english):
    def run(*grammars, threshold=0.5, **options):
        recognizer, how = MODELS.for_language(), ListenOptions(**{"second_pass": "always"} | options)
        return recognizer.recognize(sentence(), recognizer.prepare(grammars), how, threshold).to_json()

    return run


def test_a_sentence_has_its_meaning_its_times_and_rivals_that_share_one_probability(hear):
    result = hear(ActiveGrammar("g", load_grammar(GRAMMAR.read_bytes())), n_best=4)
    assert (result["text"], result["meaning"], result["pass"]) == (TEXT, MEANING, "second")
    times = [time for word in result["words"] for time in (word["start"], word["end"])]
    assert times == sorted(times) and times[-1] <= sentence().seconds
    assert result["alternatives"]
    assert 0.9 < sum(each["confidence"] for each in [result, *result["alternatives"]]) <= 1.002


def test_garbage_takes_the_rest(hear):
    result = hear(abnf("$GARBAGE (five hundred dollars | nine hundred euros) $GARBAGE"))
    assert (result["text"], result["pass"]) == ("five hundred dollars", "second")


def test_homophones_do_not_split_the_confidence(hear):
    result = hear(abnf("please move five hundred dollars from checking (to | two | too) savings"))
    assert result["confidence"] > 0.9


def test_speech_outside_the_grammar_is_no_match_or_else_the_transcript(hear):
    digits = ActiveGrammar("digits", load_uri("builtin:grammar/digits"))
    assert hear(digits)["status"] == "no-match"
    result = hear(digits, TRANSCRIBE, second_pass="auto")
    assert (result["text"], result["meaning"], result["grammar"]) == (TEXT, TEXT, "free")
    assert hear(abnf(TEXT), TRANSCRIBE)["grammar"] == "g"


def test_a_name_that_is_not_spelled_as_it_sounds_keeps_the_first_pass_result(hear):
    grammar = f"""<grammar xmlns="http://www.w3.org/2001/06/grammar" xmlns:sapi="http://schemas.microsoft.com/Speech/2002/06/SRGSExtensions"
    version="1.0" xml:lang="en-US" root="r" sapi:alphabet="ipa"><rule id="r">{TEXT.removesuffix("savings")}<one-of>
    <item><token sapi:pron="se\u026av\u026a\u014bz">Xqzt</token></item><item>shavings</item></one-of></rule></grammar>"""  # noqa: E501
    named = ActiveGrammar("g", load_grammar(grammar))
    assert hear(named) == hear(named, second_pass="off")
    assert hear(named)["text"].endswith("Xqzt")


def test_an_n_gram_model_hears_the_sentence_and_takes_its_meaning_from_the_transcript(hear, tmp_path):
    examples = {
        "transfer": [
            "transfer money between my accounts",
            "send cash to my other account",
            "shift some funds",
        ],
        "hours": ["when do you open", "what time do you close", "are you open on sunday"],
        "card": ["i lost my card", "my card was stolen", "block my credit card"],
    }
    rows = [f"{text},{meaning}" for meaning, texts in examples.items() for text in texts]
    (tmp_path / "examples.csv").write_text("\n".join(["text,meaning", *rows]))
    built = CliRunner().invoke(
        build_app(), ["grammar", "--from-text", f"{tmp_path}/examples.csv", "-o", f"{tmp_path}/m.arpa"]
    )
    assert built.exit_code == 0, built.output
    result = Recognizer().recognize(WAV, tmp_path / "m.arpa")
    assert (result["text"], result["meaning"], result["pass"]) == (TEXT, "transfer", "second")


def test_a_cough_that_no_n_gram_takes_does_not_become_a_sure_yes(english):
    recognizer, noise = MODELS.for_language(), np.random.default_rng(0).normal(0, 3000, 4000)
    task = recognizer.prepare([abnf("yes | no"), ActiveGrammar("calls", bank())])
    speech = Speech(
        Recording.of_audio(Audio(np.pad(noise * np.hanning(4000), 4000).astype(np.int16))), 0, 1.5, -20
    )
    first = [Hypothesis(0, (Word("yes", 0.5, 1, 0.1),), 0.1)]
    assert (
        interpret(task, MODELS.second_pass.decode(speech, task, first, 1) or first, 0.5, 1).status
        == "no-match"
    )


def test_real_callers_digits(english):
    """Every fourth call. The first pass alone gets about half of them."""
    digits = "zero one two three four five six seven eight nine".split()  # noqa: SIM905
    recognizer, rows = Recognizer(), read_manifest(shared("speech/calls") / "manifest.tsv")[::4]
    said = [
        "".join(str(digits.index(word.replace("oh", "zero"))) for word in row.text.split()) for row in rows
    ]
    found = [recognizer.recognize(row.audio, "builtin:grammar/digits")["meaning"] for row in rows]
    assert sum(map(str.__eq__, said, map(str, found))) >= len(rows) - 1
    assert all(each in (None, label) for each, label in zip(found, said, strict=True))
