"""Why a request ended (RFC 6787 section 9.4.11)."""

from enum import IntEnum

from hearline.errors import HearlineError
from hearline.redaction import redact_text, without_password


class Cause(IntEnum):
    SUCCESS = 0
    NO_MATCH = 1
    NO_INPUT_TIMEOUT = 2
    HOTWORD_MAXTIME = 3
    GRAMMAR_LOAD_FAILURE = 4
    GRAMMAR_COMPILATION_FAILURE = 5
    RECOGNIZER_ERROR = 6
    SPEECH_TOO_EARLY = 7
    SUCCESS_MAXTIME = 8
    URI_FAILURE = 9
    LANGUAGE_UNSUPPORTED = 10
    CANCELLED = 11
    SEMANTICS_FAILURE = 12
    PARTIAL_MATCH = 13
    PARTIAL_MATCH_MAXTIME = 14
    NO_MATCH_MAXTIME = 15
    GRAMMAR_DEFINITION_FAILURE = 16

    @property
    def label(self) -> str:
        return self.name.lower().replace("_", "-")

    @property
    def is_success(self) -> bool:
        return self in (Cause.SUCCESS, Cause.SUCCESS_MAXTIME)

    @property
    def header(self) -> tuple[str, str]:
        return "Completion-Cause", f"{self.value:03d} {self.label}"


class Failure(HearlineError):
    """A request that cannot be carried out, with the cause that answers it."""

    def __init__(self, cause: Cause, reason: str, uri: str = "", uri_cause: str = "") -> None:
        reason = redact_text(reason)  # Clients log it.
        super().__init__(reason)
        self.cause = cause
        self.reason = reason
        self.uri = without_password(uri)
        self.uri_cause = redact_text(uri_cause)
