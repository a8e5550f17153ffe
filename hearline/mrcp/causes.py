"""How a request says why it ended. Each resource has its own causes."""

import logging
import re
from enum import IntEnum

from hearline.errors import HearlineError
from hearline.mrcp.wire.messages import one_line
from hearline.redaction import redact_text, without_password

log = logging.getLogger(__name__)


class CompletionCause(IntEnum):
    @property
    def label(self) -> str:
        return self.name.lower().replace("_", "-")

    @property
    def header(self) -> tuple[str, str]:
        return "Completion-Cause", f"{self.value:03d} {self.label}"


class Failure(HearlineError):
    """A request that cannot be carried out, with the cause that answers it."""

    def __init__(self, cause: CompletionCause, reason: str, uri: str = "", uri_cause: str = "") -> None:
        reason = redact_text(reason)  # Clients log it.
        super().__init__(reason)
        self.cause = cause
        self.reason = reason
        self.uri = without_password(uri)
        status = re.search(r"\bHTTP (\d{3})\b", uri_cause)
        self.uri_cause = status[1] if status else redact_text(uri_cause)

    @property
    def uri_headers(self) -> tuple[tuple[str, str], ...]:
        named = ("Failed-URI", one_line(self.uri, 800)), ("Failed-URI-Cause", one_line(self.uri_cause))
        return named if self.uri else ()


def internal_failure(error: Exception, cause: CompletionCause) -> Failure:
    """For a job's error that is our own fault. Its text is not the client's to see."""
    log.error("An MRCP job failed", exc_info=error)
    return Failure(cause, f"internal error ({type(error).__name__}); see the server's log")
