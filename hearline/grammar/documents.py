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


Fetch = Callable[[str], Document]
"""Takes an absolute URI without a fragment. Raises GrammarLoadError."""
