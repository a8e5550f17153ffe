"""Microsoft's additions to SRGS: <sapi:subset>, and sapi:pron and sapi:display on a <token>."""

from html import escape
from typing import NamedTuple

from hearline.grammar import limits
from hearline.grammar.documents import Document
from hearline.grammar.errors import excerpt
from hearline.grammar.model import NULL, Choice, Expansion, choice, descendants, repeat, series
from hearline.grammar.ruleset import RuleSet
from hearline.grammar.words import VARIANT_MARK, fold

_MATCHES = ("subsequence", "ordered-subset")
_CONTENT_REQUIRED = "-content-required"
_FUNCTION_WORDS = frozenset(
    "a an the and or but nor of to in on at by for from with as is are was be it this that".split()  # noqa: SIM905
)


def subset(words: list[Expansion], match: str, rules: RuleSet, line: int) -> Expansion:
    """One or more of the words in their order: next to each other, or for an ordered subset with gaps."""
    kind = match.removesuffix(_CONTENT_REQUIRED)
    if kind not in _MATCHES:
        raise rules.error(f"sapi:match must be {' or '.join(_MATCHES)}, not {excerpt(match)}", line)
    if len(words) > limits.SUBSET_WORDS:
        raise limits.exceeded("subset", limits.SUBSET_WORDS, "words", rules.uri, line)
    rules.count_items(len(words) ** 2 // 2, line)
    suffices = [kind == match or fold(str(word)) not in _FUNCTION_WORDS for word in words]
    if not any(suffices):
        suffices = [True] * len(words)
    options: list[Expansion] = []
    if kind == "ordered-subset":
        optional = [repeat(word, 0, 1) for word in words]
        for at in (at for at, enough in enumerate(suffices) if enough):
            before = [each for each, enough in zip(optional[:at], suffices, strict=False) if not enough]
            options.append(series([*before, words[at], *optional[at + 1 :]]))
        return choice(options, ())
    any_start_of_rest: Expansion = NULL
    enough_of_rest: Expansion | None = None
    for word, enough in zip(words[::-1], suffices[::-1], strict=True):
        if rest := any_start_of_rest if enough else enough_of_rest:
            enough_of_rest = series([word, rest])
            options.insert(0, enough_of_rest)
        any_start_of_rest = repeat(series([word, any_start_of_rest]), 0, 1)
    return choice(options, ())


class _Token(NamedTuple):
    text: str
    pronunciations: str
    display: str


class PronouncedTokens:
    """Collects one document's, and turns them into a lexicon."""

    def __init__(self, rules: RuleSet, alphabet: str | None) -> None:
        self._rules = rules
        self._alphabet = alphabet
        self._places: dict[_Token, list[Choice]] = {}
        self._lines: dict[_Token, int] = {}

    def add(self, text: str, pronunciations: str, display: str, line: int) -> Expansion:
        """A place for the token, which `finish` fills."""
        place = Choice(())
        token = _Token(text, pronunciations.strip(), " ".join(display.split()) or text)
        self._places.setdefault(token, []).append(place)
        self._lines.setdefault(token, line)
        return place

    def finish(self) -> None:
        """Tokens of one spelling that sound or show differently get invisible marks that set them apart."""
        if not self._places:
            return
        rules = self._rules
        nodes = (node for rule in rules.rules.values() for node in descendants(rule.body))
        uses = {word.casefold(): 1 for node in nodes if type(node) is str for word in (node, *node.split())}
        lexemes, line = [], 1
        for token, places in self._places.items():
            earlier = uses.get(token.text.casefold(), 0)
            uses[token.text.casefold()] = earlier + 1
            written = token.text + VARIANT_MARK * earlier
            for place in places:
                place.options = (written,)
            if written != token.display:
                rules.displayed[written] = token.display
            if phonemes := [self._phoneme(each) for each in token.pronunciations.split(";") if each.strip()]:
                # On the token's own line, so that an error in a pronunciation points at the grammar.
                lexemes.append("\n" * (self._lines[token] - line))
                line = self._lines[token]
                lexemes.append(f"<lexeme><grapheme>{escape(written)}</grapheme>{''.join(phonemes)}</lexeme>")
        if lexemes:
            markup = f"<lexicon>{''.join(lexemes)}</lexicon>"
            rules.inline_lexicons.append(Document(markup.encode(), rules.uri, "application/pls+xml"))

    def _phoneme(self, text: str) -> str:
        """With no alphabet declared, the case tells Microsoft's two apart."""
        seen = "ipa" if not text.isascii() else "x-microsoft-sapi" if text.islower() else "x-microsoft-ups"
        return f'<phoneme alphabet="{escape(self._alphabet or seen)}">{escape(text)}</phoneme>'
