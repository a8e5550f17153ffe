"""When a typed word or key is the same as a grammar's token."""

import unicodedata

KEYS = frozenset("0123456789*#ABCD")
_KEY_NAMES = {"star": "*", "pound": "#", "hash": "#"}


def fold(word: str) -> str:
    """One word without what typing varies: case, Unicode form, curly apostrophes, closing punctuation."""
    if not word.isascii():
        word = unicodedata.normalize("NFKC", word).replace("\u2019", "'").replace(" ", "")
    return (word.rstrip(".,!?;:") or word).casefold()


def fold_token(token: str) -> list[str]:
    return [fold(word) for word in token.split(" ")]


def keys_of(word: str) -> list[str] | None:
    """The keys that a word spells (`12#`, `star`, Nuance's `dtmf-1`), or None if it is not keys."""
    name = word.lower().removeprefix("dtmf-")
    keys = list(_KEY_NAMES.get(name, name.upper()))
    return keys if keys and KEYS.issuperset(keys) else None
