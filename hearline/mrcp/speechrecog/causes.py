"""Why a request ended (RFC 6787 section 9.4.11)."""

from hearline.mrcp.causes import CompletionCause


class Cause(CompletionCause):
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
    def is_success(self) -> bool:
        return self in (Cause.SUCCESS, Cause.SUCCESS_MAXTIME)
