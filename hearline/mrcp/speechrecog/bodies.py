"""The grammars and text that a request's body names or holds (section 9.5.1)."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from hearline.grammar import Document
from hearline.mrcp.bodies import BodyError, Part, parameter, read_parts, resolved
from hearline.mrcp.causes import Failure
from hearline.mrcp.speechrecog.causes import Cause
from hearline.mrcp.speechrecog.settings import ChannelSettings
from hearline.mrcp.wire.messages import Headers
from hearline.redaction import redact_uri

_GRAMMAR_OPENING = re.compile(rb"(\xef\xbb\xbf)?\s*+(#ABNF|#JSGF|;GSL|<[?!]|<([\w.-]++:)?grammar[\s>])")
_URI_OPENING = re.compile(rb"\s*+(builtin|session|personal|https?|file):\S")
_REFERENCE = re.compile(r"<([^<>]*)>(.*)")


@dataclass(frozen=True, slots=True)
class Inline:
    content_id: str
    document: Document
    """Its URI is the base for the grammar's references, and may be empty."""


@dataclass(frozen=True, slots=True)
class Reference:
    content_id: str
    """That of the list in which it stands."""
    written: str
    uri: str
    weight: float = 1.0


@dataclass(slots=True)
class Body:
    grammars: list[Inline | Reference] = field(default_factory=list)
    """In order of precedence."""
    text: str | None = None
    """The part that `text_id` named."""


def read_body(headers: Headers, data: bytes, settings: ChannelSettings, text_id: str = "") -> Body:
    body, most = Body(), settings.max_active_grammars
    try:
        for part in read_parts(headers, data, 2 * most, settings.max_decoded_bytes):
            if part.name and part.name == text_id and part.kind == "text/plain":
                body.text = part.text()
                continue
            for grammar in _grammars(part):
                if len(body.grammars) >= most:
                    raise BodyError(f"a request may have at most {most} grammars")
                body.grammars.append(grammar)
    except BodyError as error:
        raise Failure(Cause.GRAMMAR_LOAD_FAILURE, str(error)) from error
    return body


def _grammars(part: Part) -> Iterator[Inline | Reference]:
    # Clients guess the type from a grammar's opening, or take it from a profile, so the content decides.
    is_list = part.kind in ("text/uri-list", "text/grammar-ref-list") or _URI_OPENING.match(part.data)
    if is_list and not _GRAMMAR_OPENING.match(part.data):
        yield from (_reference(part.name, line, part.base) for line in part.uri_lines())
    else:
        yield Inline(part.name, part.document())


def _reference(list_id: str, line: str, base: str) -> Reference:
    bracketed = _REFERENCE.fullmatch(line)
    uri = bracketed[1].strip() if bracketed else line
    stated = parameter(bracketed[2], "weight") if bracketed else ""
    try:
        weight = float(stated or 1)
    except ValueError:
        weight = math.nan
    if not 0 < weight < math.inf:
        raise BodyError(f"the weight of {redact_uri(uri)} must be a number above 0")
    return Reference(list_id, uri, resolved(base, uri), weight)
