from dataclasses import replace

import pytest

from hearline.grammar import ActiveGrammar, load_uri
from hearline.recognizer.results import Hypothesis
from hearline.recognizer.second_pass.routing import MODELS, NotPulled, NotTranscribed, route, transcriber_for
from hearline.recognizer.task import Task
from tests.samples import abnf

RULES, FREE = abnf("yes | no"), ActiveGrammar("free", load_uri("builtin:speech/transcribe"))


def spoken(active, language):
    return replace(active, grammar=replace(active.grammar, language=language))


EN, ES = spoken(RULES, "en-GB"), spoken(RULES, "es-MX")


@pytest.mark.parametrize(
    ("grammars", "shares", "with_both", "with_english", "with_multilingual"),
    [
        ([EN], [1], "english", "english", None),
        ([spoken(RULES, None)], [], "english", "english", None),
        ([EN, FREE], [1], "english", "english", "multilingual"),
        ([ES], [1], "multilingual", None, "multilingual"),
        ([EN, ES], [0.95, 0.05], "english", "english", None),
        ([EN, ES], [0.6, 0.4], "multilingual", None, "multilingual"),
        ([EN, ES], [], "multilingual", None, "multilingual"),
        ([EN, spoken(FREE, "ja")], [1], "multilingual", None, "multilingual"),
        ([spoken(RULES, "tlh")], [1], None, None, None),
    ],
)
def test_an_utterance_goes_to_the_model_that_speaks_its_language(
    grammars, shares, with_both, with_english, with_multilingual
):
    first = [Hypothesis(at, (), share, share) for at, share in enumerate(shares)]
    ways = [route(Task(tuple(grammars)), first, models) for models in (MODELS, MODELS[:1], MODELS[1:], ())]
    assert [way and way.model for way in ways] == [with_both, with_english, with_multilingual, None]


def test_the_english_model_is_given_nothing_in_another_language():
    first = [Hypothesis(1, (), 0.9, 0.99), Hypothesis(0, (), 0.01, 0.01)]
    way = route(Task((ES, EN)), first, MODELS)
    assert way.first == first[:1] and way.task.grammars[1] is EN
    assert not way.task.grammars[0].grammar.word_graph().tokens


def test_the_model_that_transcribes_a_language():
    assert [transcriber_for(tag, MODELS) for tag in (None, "English", "en_GB")] == ["english"] * 3
    assert [transcriber_for(tag, MODELS[1:]) for tag in ("en", "nb-NO", "Spanish")] == ["multilingual"] * 3
    with pytest.raises(NotPulled, match="pull multilingual"):
        transcriber_for("fr", ["english"])
    with pytest.raises(NotTranscribed, match="'tlh'"):
        transcriber_for("tlh", MODELS)
