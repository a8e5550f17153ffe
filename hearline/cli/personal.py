"""Personal grammars on the command line: where they are stored, and recognising files with them."""

import contextlib
import os
from collections.abc import Container, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hearline.recognizer.enrollment.phrases import (
    SCHEME,
    EnrollmentError,
    check_user,
    grammar_name,
    may_be_personal,
)
from hearline.recognizer.results import Result

if TYPE_CHECKING:
    from hearline.codecs.files import Audio
    from hearline.recognizer.enrollment.store import PhraseStore
    from hearline.recognizer.interface import ListenOptions
    from hearline.recognizer.models import Models

Store = Annotated[
    Path | None,
    typer.Option(
        metavar="FILE",
        envvar="HEARLINE_ENROLLMENT__STORE",
        help="The personal grammars, in place of ~/.local/share/hearline/enrollments.db.",
    ),
]
User = Annotated[
    str | None, typer.Option(metavar="NAME", help="The SIP user whose personal grammars these are.")
]


def open_store(path: Path | None, user: str | None) -> "PhraseStore":
    from hearline.recognizer.enrollment.store import PhraseStore

    return PhraseStore(path).of_user(None if user is None else check_user(user))


def existing_grammar(store: "PhraseStore", uri: str) -> str:

    if store.revision(name := grammar_name(uri)) is None:
        raise EnrollmentError(f"{store.path} has no personal grammar {name}")
    return name


class FileRecognizer:
    """For `--grammar` values of both kinds."""

    def __init__(
        self, models: "Models", specs: Sequence[str], strict: bool, store: "PhraseStore", language: str | None
    ) -> None:
        from hearline.cli.grammars import load_grammars, with_paths
        from hearline.grammar import ActiveGrammar
        from hearline.mrcp.speechrecog.grammar_warnings import warnings_of
        from hearline.recognizer.enrollment.recognition import ActivePhrases, Listed, PersonalReference

        listed: list[Listed] = []
        for spec in specs:
            name = _personal_name(store, spec)
            listed += [PersonalReference(spec, name)] if name else load_grammars([spec], strict)
        ordinary = [each for each in listed if isinstance(each, ActiveGrammar)]
        self.warnings = list(map(with_paths, warnings_of(ordinary)))
        self._models = models
        self._phrases = (
            ActivePhrases(models.personal_grammars(store), listed) if len(ordinary) < len(listed) else None
        )
        recognizer = models.for_language()
        self._task = (recognizer.prepare if self._phrases else recognizer.prepare_for_recordings)(
            ordinary, language
        )

    def recognize(
        self, audio: "Audio", how: "ListenOptions", threshold: float, lost: Container[int] = ()
    ) -> Result:
        from hearline.recognizer.recording import Recording

        result = self._models.for_language().recognize(audio, self._task, how, threshold, lost)
        if self._phrases is None:
            return result
        heard = self._phrases.hear(Recording.of_audio(audio, lost))
        return self._phrases.beside(result, heard, threshold, how.n_best)


def _personal_name(store: "PhraseStore", spec: str) -> str | None:
    """Without `personal:` a file or a URL comes first, and a store that cannot be read is passed over."""

    if spec.startswith(SCHEME):
        return existing_grammar(store, spec)
    with contextlib.suppress(EnrollmentError):
        return None if os.path.exists(spec) or not may_be_personal(spec) else existing_grammar(store, spec)
    return None
