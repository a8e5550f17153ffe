"""URIs as logs and messages may show them: without the parts that carry passwords and callers' data."""

import re

_OMITTED = "..."
_HOST_AND_PORT = re.compile(r"(\[[^\]]*+\]|[^:]*+)(:[0-9]*+)?")
_SCRIPT_VARIABLE = re.compile(r"(SWI_vars\.[^=;&]{0,100}=)[^;&]*")
_BUILTIN = re.compile(r"\W*+builtin:", re.I)
_HAS_QUERY = re.compile(r"[^./:?]*+[./:][^?]*+\?[^=]*+=")
_PUNCTUATION = ".,:;'\")>]}"


def redact_uri(uri: str) -> str:
    """Without its user, password, query and path parameters such as `;jsessionid=`. A `#rule` stays."""
    if not ("//" in uri or "?" in uri or "=" in uri):
        return uri
    if _BUILTIN.match(uri):  # Its parameters are what tells one builtin from another.
        return _SCRIPT_VARIABLE.sub(rf"\1{_OMITTED}", uri)
    address, _, query = without_password(uri).partition("?")
    address = re.sub(r";[^/#;=]*+=[^/#]*+", f";{_OMITTED}", address)
    rule = re.search(r"#[\w.-]++\Z", query)
    return f"{address}?{_OMITTED}{rule[0] if rule else ''}" if query else address


def redact_text(text: str) -> str:
    """For a message that may quote URIs. A space ends one here, so use `redact_uri` where it is at hand."""
    if not ("://" in text or "?" in text):
        return text
    return re.sub(r"\S+", lambda found: _redact_word(found[0]), text)


def without_password(uri: str) -> str:
    found = re.match(r"((?:[^/?#]*:)?//)([^/?#]*)(.*)", uri, re.S)
    if found is None:
        return uri
    scheme, authority, rest = found.groups()
    if _HOST_AND_PORT.fullmatch(host := authority.rpartition("@")[2]):
        return scheme + host + rest
    # What stands in place of a port may be the start of a password that has a raw /, ? or #.
    return scheme + _OMITTED


def _redact_word(word: str) -> str:
    uri = word.rstrip(_PUNCTUATION)
    if not ("://" in uri or _HAS_QUERY.match(uri)) or uri.endswith(("?", "//")):
        return word
    return redact_uri(uri) + word[len(uri) :].lstrip(".")
