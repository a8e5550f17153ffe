import pytest

from hearline.grammar import GrammarError, activate, load_uri
from hearline.grammar.builtins import builtin
from hearline.recognizer.interface import UnsupportedLanguage
from tests.grammar.support import abnf
from tests.samples import shipped_recognizer


@pytest.mark.parametrize(
    ("uri", "mode"),
    [
        ("builtin:grammar/digits?length=2", "voice"),
        ("builtin:speech/digits?length=2;", "voice"),
        ("builtin:digits?length=2", "voice"),
        ("BUILTIN:Grammar/Digits?LENGTH=2", "voice"),
        ("builtin:grammar/digits?minlength=2&maxlength=2", "voice"),
        ("builtin://dtmf/digits?length=2", "dtmf"),
        ("builtin:dtmf/digits;length=2", "dtmf"),
        ("builtin:dtmf/digits?SWI_vars.length=2", "dtmf"),
    ],
)
def test_spellings(uri, mode):
    grammar = load_uri(uri)
    words = ["1", "2", "3"] if mode == "dtmf" else ["one", "two", "three"]
    assert grammar.mode == mode
    assert grammar.interpret(words[:2]).meaning == "12"
    assert grammar.interpret(words) is None


@pytest.mark.parametrize(
    ("uri", "cause"),
    [
        ("builtin:speech/dictate", "no builtin 'dictate'; the types are alphanum"),
        ("builtin:dtmf/transcribe", "transcribe is for speech"),
        ("builtin:", "no builtin ''"),
        ("builtin:grammar/digits?length=four", "length must be a whole number"),
        ("builtin:grammar/digits?length=-1", "length must be a whole number"),
        ("builtin:grammar/digits?length=", "length must be a whole number"),
        ("builtin:grammar/digits?length=0", "at least 1"),
        ("builtin:dtmf/digits?maxlength=0", "at least 1"),
        ("builtin:grammar/digits?length=1000000000", "limit of 64"),
        ("builtin:grammar/digits?length=4;minlength=2", "conflicts"),
        ("builtin:grammar/digits?minlength=5;maxlength=3", "minlength 5 is greater than maxlength 3"),
        ("builtin:grammar/digits?length=4;length=5", "given twice"),
        ("builtin:grammar/digits?entries=list.txt", "not supported"),
        ("builtin:grammar/digits?language=en%3Broot", "language must be"),
        ("builtin:dtmf/boolean?y=2", "must differ"),
        ("builtin:dtmf/boolean?y=yes", "y must be"),
        ("builtin:grammar/number?minallowed=5;maxallowed=1", "greater than maxallowed"),
        ("builtin:grammar/date?minallowed=today", "yyyymmdd"),
        ("builtin:dtmf/digits?lenght=4", "no parameter 'lenght'; did you mean length"),
        ("builtin:dtmf/digits?SWI_vars.lenght=4", "no parameter 'lenght'"),
        ("builtin:dtmf/boolean?colour=red", "no parameter 'colour'; it takes y, n, language"),
        ("builtin:dtmf/currency?maxlength=6", "no parameter 'maxlength'"),
        ("builtin:grammar/currency?disambiguationmode=assume_larger", "must be assume_smaller"),
        ("builtin:grammar/time?granularityallowed=0", "above zero"),
        ("builtin:grammar/ccexpdate?maxallowed=202812", "months from now, or a date"),
        ("builtin:grammar/creditcard?typesallowed=gold", "some of visa"),
        pytest.param("builtin:grammar/digits?length=" + "9" * 5000, "limit of 2048", id="long"),
    ],
)
def test_bad_uris(uri, cause):
    with pytest.raises(GrammarError, match=cause):
        load_uri(uri)


def test_a_vendors_hint_is_only_a_warning():
    (warning,) = builtin("builtin:grammar/digits?minexpected=4").warnings
    assert "'minexpected' is ignored" in warning.cause


def test_another_language_is_declared_so_that_the_recognizer_can_refuse_it():
    grammar = load_uri("builtin:grammar/digits?language=de-DE")
    assert grammar.language == "de-DE"
    assert [warning.cause for warning in grammar.warnings] == [
        "'de-DE' is not installed, so this builtin has English words"
    ]
    assert not load_uri("builtin:dtmf/digits?language=de-DE").warnings
    assert not builtin("builtin:speech/transcribe?language=de-DE").warnings


def test_with_no_language_that_of_the_request_applies():
    grammar = load_uri("builtin:grammar/digits")
    assert (grammar.language, grammar.warnings) == (None, ())
    assert load_uri("builtin:dtmf/digits?language=es-MX").language is None


def test_a_referenced_builtin_keeps_its_language():
    assert abnf("$main = $<builtin:grammar/digits?language=es_MX>;").interpret(["doce"]).meaning == "12"
    with pytest.raises(UnsupportedLanguage, match="de"):
        shipped_recognizer().prepare(activate("g", abnf("$main = $<builtin:grammar/digits?language=de_DE>;")))


def test_a_fixed_length_ends_on_its_last_key():
    assert tuple(load_uri("builtin:dtmf/digits?length=2").match(["1", "2"])) == (True, False)


@pytest.mark.parametrize(("query", "requested"), [("", "de-DE"), ("?language=de-DE", "en-US")])
def test_a_language_that_no_model_speaks_is_refused(query, requested):
    with pytest.raises(UnsupportedLanguage, match="de-DE"):
        shipped_recognizer().prepare(
            activate("digits", load_uri(f"builtin:grammar/digits{query}")), requested
        )
