"""SRGS, JSGF and builtins on one rule model: word graphs for the search, and meanings for sentences."""

from hearline.grammar.documents import Document, Fetch
from hearline.grammar.errors import GrammarError, GrammarLoadError, GrammarWarning, SemanticError
from hearline.grammar.tree import GARBAGE_TOKEN

__all__ = [
    "GARBAGE_TOKEN",
    "Document",
    "Fetch",
    "GrammarError",
    "GrammarLoadError",
    "GrammarWarning",
    "SemanticError",
]
