"""How the grammar package is handed what a URI holds. It opens no connection or file itself."""

from collections.abc import Callable
from dataclasses import dataclass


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


Fetch = Callable[[str], Document]
"""Takes an absolute URI without a fragment. Raises GrammarLoadError."""
