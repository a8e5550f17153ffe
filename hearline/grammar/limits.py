"""The bounds on a grammar. docs/grammars.md and docs/open-speech.md state each."""

from hearline.grammar.errors import GrammarError

DOCUMENT_BYTES = 16 * 2**20
TOTAL_BYTES = 32 * 2**20
DOCUMENTS = 200
NESTING = 500
ENTITY_CHARACTERS = 1_000_000
TOKEN_CHARACTERS = 1_000
SUBSET_WORDS = 60
EXPANSION = 750_000
"""Words, choices and references, once every repeat and reference is written out."""
REPEATS = 50_000
"""The product of the bounds of repeats that lie inside each other."""
ARCS = 1_000_000
"""Pairs of a place in the grammar and a word that may come next."""

CENTRE_DEPTH = 16
CENTRE_EXPANSION = 20_000
"""Unrolling stops short of CENTRE_DEPTH where it would add more than this."""

INFLATED_BYTES = 64 * 2**20
"""Of an ARPA model that came gzipped."""
NGRAMS = 2_500_000
SEARCHED_NGRAMS = 300_000
"""A model with more is pruned."""
NGRAM_ORDER = 6
NGRAM_WORDS = 100_000
MEANINGS = 500

INPUT_WORDS = 10_000
PARSE_STEPS = 2_000_000
WARNINGS = 100

CACHED_GRAMMARS = 1_000
CACHE_BYTES = 256 * 2**20


def exceeded(name: str, limit: int, unit: str, uri: str = "", line: int | None = None) -> GrammarError:
    return GrammarError(f"past the {name} limit of {limit:,} {unit}", uri, line)
