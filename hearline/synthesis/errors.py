"""Why a prompt cannot be spoken. No message holds the prompt's text, so each may be logged."""

from hearline.errors import HearlineError


class SynthesisError(HearlineError):
    """The synthesizer failed, or has no room for the request."""


class MarkupError(SynthesisError):
    """Text or SSML that is malformed or past a limit, or a prosody value that cannot be read."""


class UnsupportedLanguage(SynthesisError):
    """No installed voice speaks the language."""


class LexiconError(SynthesisError):
    """A lexicon cannot be fetched or read."""

    def __init__(self, message: str, uri: str = "") -> None:
        super().__init__(message)
        self.uri = uri
