"""A prompt's plain text or SSML, as items. Only a lexicon's fetch blocks for long."""

import re
from collections.abc import Sequence

from hearline.grammar import Document, Fetch, GrammarError
from hearline.grammar.encoding import decode
from hearline.synthesis.errors import MarkupError
from hearline.synthesis.items import Item
from hearline.synthesis.lexicons import Lexicons
from hearline.synthesis.sentences import FIRST_LENGTH, LONGEST, MAX_CHARACTERS, SentenceBuilder
from hearline.synthesis.ssml import SsmlReader
from hearline.synthesis.style import Style

_LOOKS_LIKE_SSML = re.compile(r"\s*<(?:\?xml|!DOCTYPE|(?:\w+:)?speak\b)")
_BLANK_LINE = re.compile(r"\n\s*\n")


def parse(
    document: Document, style: Style, lexicons: Sequence[Document] = (), fetch: Fetch | None = None
) -> list[Item]:
    """Raises MarkupError and LexiconError. `fetch` loads the lexicons that SSML names."""
    if len(document.data) > 4 * MAX_CHARACTERS:
        raise _too_long()
    try:
        text = decode(document.data, document.media_type, "", warn=lambda _: None)
    except GrammarError as error:
        raise MarkupError(str(error)) from None
    if not (re.search("ssml|xml", document.media_type or "", re.I) or _LOOKS_LIKE_SSML.match(text)):
        return parse_text(text, style, lexicons)
    if len(text) > MAX_CHARACTERS:
        raise _too_long()
    # RFC 6787 section 8.4.7: prosody headers are for plain text only.
    return SsmlReader(document.uri, Style(style.language, style.gender), Lexicons(lexicons), fetch).read(text)


def parse_text(
    text: str, style: Style, lexicons: Sequence[Document] = (), streams: bool = True
) -> list[Item]:
    """Whatever it holds is only spoken. Unless it `streams`, its first part need not be short."""
    if len(text) > MAX_CHARACTERS:
        raise _too_long()
    builder, pronunciations = SentenceBuilder(FIRST_LENGTH if streams else LONGEST), Lexicons(lexicons)
    for paragraph in _BLANK_LINE.split("\n".join(text.splitlines())):
        for span in pronunciations.apply(paragraph.split(), style.language):
            builder.add(span, style)
        builder.end("paragraph")
    return builder.finish()


def check_lexicon(document: Document) -> None:
    """Raises LexiconError."""
    Lexicons([document])


def _too_long() -> MarkupError:
    return MarkupError(f"the prompt is longer than the limit of {MAX_CHARACTERS:,} characters")
