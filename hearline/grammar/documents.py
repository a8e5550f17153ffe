"""How the grammar package is handed what a URI holds. It opens no connection or file itself."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True, slots=True)
class Document:
    data: bytes
    uri: str
    """Where it was found, after any redirects: the base of its relative references."""
    media_type: str | None = None
    """The Content-Type, which may carry a charset."""


@dataclass(frozen=True, slots=True)
class MissingDictionary(Document):
    """A Nuance user dictionary that did not load. Speech fails where a word may have needed it."""

    cause: str = ""


@dataclass(frozen=True, slots=True, eq=False)
class Source:
    """What a grammar was compiled from."""

    data: bytes | str
    media_type: str | None = None
    rule: str | None = None
    imports: Mapping[str, Document] = field(default_factory=dict)
    """The grammars and lexicons that were fetched for it, by the URI that was asked for."""
    lexicons: bool = True
    """Whether those that it names were fetched."""


Fetch = Callable[[str], Document]
"""Takes an absolute URI without a fragment. Raises GrammarLoadError."""
