"""SRGS, JSGF and builtins on one rule model: word graphs for the search, and meanings for sentences."""

from hearline.grammar.documents import Document, Fetch
from hearline.grammar.errors import GrammarError, GrammarLoadError, GrammarWarning, SemanticError
from hearline.grammar.grammar import ActiveGrammar, Grammar, Interpretation, activate
from hearline.grammar.loading import in_language, load_grammar, load_uri
from hearline.grammar.tree import GARBAGE_TOKEN
from hearline.grammar.word_graph import GARBAGE, WordGraph

__all__ = [
    "GARBAGE",
    "GARBAGE_TOKEN",
    "ActiveGrammar",
    "Document",
    "Fetch",
    "Grammar",
    "GrammarError",
    "GrammarLoadError",
    "GrammarWarning",
    "Interpretation",
    "SemanticError",
    "WordGraph",
    "activate",
    "in_language",
    "load_grammar",
    "load_uri",
]
