"""What can be wrong with a grammar."""

from dataclasses import dataclass

from hearline.errors import HearlineError
from hearline.redaction import redact_text, redact_uri

_EXCERPT_LENGTH = 60


def _located(cause: str, uri: str, line: int | None) -> str:
    place = ", ".join(part for part in (redact_uri(uri), f"line {line}" if line else "") if part)
    return f"{place}: {redact_text(cause)}" if place else redact_text(cause)


class GrammarError(HearlineError):
    """A grammar that cannot be used: illegal, in a format that we lack, or past a limit."""

    def __init__(self, cause: str, uri: str = "", line: int | None = None) -> None:
        super().__init__(cause, uri, line)
        self.cause = cause
        self.uri = uri
        self.line = line

    def __str__(self) -> str:
        return _located(self.cause, self.uri, self.line)


class GrammarLoadError(GrammarError):
    """A URI could not be had."""


class SemanticError(HearlineError):
    """A sentence matched, but its tags failed."""


@dataclass(frozen=True, slots=True)
class GrammarWarning:
    """Something that lenient mode took, or that probably is not what the author meant."""

    cause: str
    uri: str = ""
    line: int | None = None

    def __str__(self) -> str:
        return _located(self.cause, self.uri, self.line)


def excerpt(text: str) -> str:
    """An author's text, quoted and short enough for a message."""
    return repr(text if len(text) <= _EXCERPT_LENGTH else text[:_EXCERPT_LENGTH] + "...")
