"""Which pulled model hears an utterance."""

from collections.abc import Container, Sequence
from dataclasses import replace
from functools import cache
from typing import NamedTuple

from hearline.errors import HearlineError
from hearline.grammar import Grammar, GrammarError, load_grammar
from hearline.grammar.transcription import TranscriptionGrammar
from hearline.recognizer.results import Hypothesis
from hearline.recognizer.second_pass.language_codes import language_code
from hearline.recognizer.task import Task

ENGLISH, MULTILINGUAL = MODELS = ("english", "multilingual")
SERIOUS_SHARE = 0.1
"""A sentence with less of the first pass's probability has no say in how the utterance is heard."""


class NotTranscribed(HearlineError):
    """No model that can be pulled speaks the language."""


class NotPulled(GrammarError):
    """The model that transcribes the language has not been pulled."""


class Route(NamedTuple):
    """A model, and what it can hear of a request. The grammars keep their indexes."""

    model: str
    task: Task
    first: Sequence[Hypothesis]


def transcriber_for(language: str | None, models: Container[str]) -> str:
    """The one of `models` that transcribes a language, given as a BCP 47 tag or by name."""
    if (code := language_code(language)) is None:
        raise NotTranscribed(
            f"the language {(language or '')[:40]!r} cannot be transcribed: Whisper lacks it"
        )
    able = MODELS if code == "en" else (MULTILINGUAL,)
    for name in able:
        if name in models:
            return name
    raise NotPulled(f"transcription needs a larger model. Run `hearline models pull {able[0]}`")


def is_in_english(task: Task, first: Sequence[Hypothesis]) -> bool:
    """Whether the grammars, or else the first pass's sentences, leave no other language open."""
    others = [at for at, each in enumerate(task.grammars) if language_code(each.grammar.language) != "en"]
    if any(isinstance(task.grammars[at].grammar, TranscriptionGrammar) for at in others):
        return False
    serious = [*first[:1], *(each for each in first if each.share >= SERIOUS_SHARE)]
    return not others or (bool(serious) and all(each.grammar_index not in others for each in serious))


def route(task: Task, first: Sequence[Hypothesis], models: Container[str]) -> Route | None:
    """None if the first pass answers alone."""
    codes = [language_code(each.grammar.language) for each in task.grammars]
    if is_in_english(task, first):
        if ENGLISH in models:
            grammars = tuple(
                each if code == "en" else replace(each, grammar=_void())
                for each, code in zip(task.grammars, codes, strict=True)
            )
            return Route(
                ENGLISH, Task(grammars), [each for each in first if codes[each.grammar_index] == "en"]
            )
        if not task.transcribes:
            return None
    return Route(MULTILINGUAL, task, first) if MULTILINGUAL in models and None not in codes else None


@cache
def _void() -> Grammar:
    return load_grammar("#ABNF 1.0; language en; root $none; $none = $VOID;")
