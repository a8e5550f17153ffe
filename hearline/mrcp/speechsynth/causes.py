"""Why a SPEAK ended (RFC 6787 section 8.4.4)."""

from hearline.errors import HearlineError
from hearline.grammar import GrammarLoadError
from hearline.mrcp.bodies import BodyError
from hearline.mrcp.causes import CompletionCause, Failure, internal_failure
from hearline.redaction import redact_uri
from hearline.synthesis.errors import LexiconError, MarkupError, UnsupportedLanguage


class Cause(CompletionCause):
    NORMAL = 0
    BARGE_IN = 1
    PARSE_FAILURE = 2
    URI_FAILURE = 3
    ERROR = 4
    LANGUAGE_UNSUPPORTED = 5
    LEXICON_LOAD_FAILURE = 6
    CANCELLED = 7


def uri_failure(error: Exception, uri: str, cause: Cause = Cause.URI_FAILURE) -> Failure:
    why = error.cause if isinstance(error, GrammarLoadError) else str(error)
    return Failure(cause, f"{redact_uri(uri)}: {why}", uri, why)


def failure_of(error: Exception) -> Failure:
    match error:
        case Failure():
            return error
        case MarkupError() | BodyError():
            return Failure(Cause.PARSE_FAILURE, str(error))
        case UnsupportedLanguage():
            return Failure(Cause.LANGUAGE_UNSUPPORTED, str(error))
        case LexiconError():
            return Failure(Cause.LEXICON_LOAD_FAILURE, str(error), error.uri, str(error.__cause__ or error))
        case HearlineError():
            return Failure(Cause.ERROR, str(error))
    return internal_failure(error, Cause.ERROR)
