"""What a grammar's author should know of a grammar that loads, for the log and for results."""

import logging
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import lru_cache

from hearline.grammar import ActiveGrammar
from hearline.mrcp.wire.messages import one_line
from hearline.redaction import redact_text, redact_uri

log = logging.getLogger(__name__)

_MOST_LOGGED = 10
_REMEMBERED = 4096
_LINE_BYTES = 1000


def warnings_of(grammars: Iterable[ActiveGrammar]) -> list[str]:
    """Each names its grammar. They are fit to show: no URI in them has a password or a query."""
    messages = (
        redact_text(str(replace(warning, uri=redact_uri(warning.uri or each.name))))
        for each in grammars
        for warning in each.grammar.warnings
    )
    return list(dict.fromkeys(messages))


def log_once(grammars: Iterable[ActiveGrammar]) -> None:
    """Once in each process, even if an inline grammar is renamed, or a URL gives a new one for each call."""
    for each in grammars:
        if warnings := each.grammar.warnings:
            is_fetched = each.name.lower().startswith(("http:", "https:", "file:"))
            source = redact_uri(each.name) if is_fetched else each.grammar.digest
            _log(_Warned(source, hash(tuple(warning.cause for warning in warnings)), warnings_of([each])))


@dataclass(frozen=True, slots=True)
class _Warned:
    source: str
    causes: int
    messages: list[str] = field(compare=False)


@lru_cache(maxsize=_REMEMBERED)
def _log(warned: _Warned) -> None:
    for message in warned.messages[:_MOST_LOGGED]:
        log.warning("grammar %s", one_line(message, _LINE_BYTES))
    if (more := len(warned.messages) - _MOST_LOGGED) > 0:
        log.warning("that grammar has %d more warnings; `hearline grammar` lists them", more)
