"""The name that an engineer knows a grammar by. Clients' own names change from call to call, or clash."""

import re
from functools import lru_cache

from hearline.grammar import ActiveGrammar
from hearline.grammar.model import Reference, descendants
from hearline.mrcp.wire.messages import one_line
from hearline.redaction import redact_uri

_MAX_BYTES = 200
_FETCHED = re.compile(r"(https?|file|flow):", re.IGNORECASE)
_IDENTIFIER = re.compile(r"[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}|[0-9a-f]{16,}|[0-9]{5,}", re.IGNORECASE)
_MADE_UP = re.compile(r"(grammar|inline|request|option)?[-_]?[0-9]*|.*@.*", re.IGNORECASE)
"""The Content-Ids that Asterisk and VoiceXML browsers make up."""
_SHAPES = re.compile(
    r"(?:^|[;&])((?:(?:min|max)?length=[0-9]{1,3}|language=[\w-]{2,12}))(?=$|[;&])", re.IGNORECASE
)
"""A builtin's other parameters may hold a caller's data, such as the numbers that are allowed."""


def grammar_name(active: ActiveGrammar, is_inline: bool = False) -> str:
    """An inline grammar's own URI is only the base of its references."""
    grammar = active.grammar
    root = next((each.name for each in descendants(grammar.compiled.start) if type(each) is Reference), None)
    uri = active.name if _FETCHED.match(active.name) else grammar.uri
    return _name(active.name, "" if is_inline else uri, grammar.title, root)


def uri_name(uri: str) -> str:
    """Without a password, a query, or the numbers of a customer or a session. Any other name stays."""
    if uri[:8].lower() == "builtin:":
        kind, *query = re.split(r"[?;]", uri, maxsplit=1)
        return f"{kind}?{';'.join(_SHAPES.findall(''.join(query)))}".rstrip("?")
    if not (parts := re.fullmatch(r"(\w+://[^/]*|file:|flow:)(.*)", redact_uri(uri), re.DOTALL)):
        return uri
    return one_line(parts[1] + _IDENTIFIER.sub("*", re.sub(r"[?;]\.\.\.", "", parts[2])), _MAX_BYTES)


@lru_cache(1024)
def _name(given: str, uri: str, title: str | None, root: str | None) -> str:
    own = one_line(_IDENTIFIER.sub("*", (title or "").strip()), _MAX_BYTES)
    root = root and one_line(_IDENTIFIER.sub("*", root), _MAX_BYTES)
    if uri[:8].lower() == "builtin:":
        return uri_name(uri)
    if _FETCHED.match(uri):
        # One script may serve many grammars, which only its query tells apart.
        is_script = re.search(r"\?(?!SWI_vars\.)", uri) and "#" not in uri
        return uri_name(uri) + (f"#{own or root}" if is_script and (own or root) else "")
    given = redact_uri(given.removeprefix("session:")).replace("?...", "")
    is_chosen = not (_MADE_UP.fullmatch(given.partition("#")[0]) or _IDENTIFIER.search(given))
    return own or (one_line(given, _MAX_BYTES) if is_chosen else root or "inline")
