"""SSML 1.0 and 1.1, and the drafts that MRCPv1 clients send. An unknown element's content is spoken."""

import re
from dataclasses import dataclass, field, replace
from urllib.parse import urljoin

from hearline.errors import HearlineError
from hearline.grammar import Fetch, GrammarError
from hearline.grammar.ruleset import RuleSet
from hearline.grammar.xml_events import XmlEvents
from hearline.languages import primary_subtag
from hearline.recognizer.pronunciation.alphabets import AlphabetError
from hearline.synthesis import say_as
from hearline.synthesis.errors import LexiconError, MarkupError
from hearline.synthesis.items import AudioFile, Item, Mark, Pause, Phoneme, SayAs, Span
from hearline.synthesis.lexicons import Lexicons, stressed_phones
from hearline.synthesis.sentences import MAX_TOKEN, SentenceBuilder
from hearline.synthesis.style import PROSODY_ATTRIBUTES, Style

MAX_DEPTH = 64
MAX_ELEMENTS = 20_000
MAX_BREAK_SECONDS = 600
MAX_MARK = 256
MAX_PHONEME = 256
MAX_URI = 8192

_BREAKS = {
    "none": 0.0, "x-weak": 0.1, "weak": 0.2, "small": 0.2, "medium": 0.4, "strong": 0.7, "large": 0.7,
    "x-strong": 1.2,
}  # fmt: skip
_TIME = re.compile(r"\+?([0-9]{1,12}(?:\.[0-9]{0,20})?|\.[0-9]{1,20}) ?(ms|s|)")
_EMPHASES = {"strong": ("-20%", "+3dB"), "moderate": ("-10%", "+2dB"), "reduced": ("+10%", "-3dB")}
_UNSPOKEN = ("desc", "meta", "metadata")
_TEXT_ONLY = ("say-as", "sayas", "sub", "phoneme")
_QUOTED = re.compile(r""" (['"]).*\1""")


@dataclass
class _Element:
    name: str
    attributes: dict[str, str]
    style: Style
    base: str
    content: list[str] | None = field(default=None, repr=False)
    """Gathers the text of an element that is not spoken as it stands, and of all inside it."""


class SsmlReader:
    def __init__(self, uri: str, style: Style, lexicons: Lexicons, fetch: Fetch | None) -> None:
        self._lexicons, self._fetch = lexicons, fetch
        self._builder = SentenceBuilder()
        self._open = [_Element("", {}, style, uri)]
        self._pending: list[str] = []
        self._elements = 0

    def read(self, text: str) -> list[Item]:
        events = XmlEvents(text, RuleSet("", strict=False))
        parser = events.parser
        parser.StartDoctypeDeclHandler = _refuse_declarations
        try:
            events.run(self._start, self._end, self._pending.append)
        except GrammarError as error:
            raise MarkupError(f"line {error.line or 1}: {_QUOTED.sub('', error.cause)}") from None
        except MarkupError as error:
            raise MarkupError(f"line {parser.CurrentLineNumber}: {error}") from None
        return self._builder.finish()

    def _take_text(self) -> None:
        """Only at a tag, since expat may hand a word over in pieces."""
        text, element = "".join(self._pending), self._open[-1]
        self._pending.clear()
        if element.content is not None:
            element.content.append(text)
        else:
            self._say(text, element.style)

    def _say(self, text: str, style: Style) -> None:
        for span in self._lexicons.apply(text.split(), style.language):
            self._builder.add(span, style)

    def _start(self, qualified: str, attributes: dict[str, str]) -> None:
        self._take_text()
        name, parent = qualified.rpartition(":")[2].lower(), self._open[-1]
        self._elements += 1
        if len(self._open) == 1 and name != "speak":
            raise MarkupError("this is not SSML: its root element is not <speak>")
        if len(self._open) > MAX_DEPTH:
            raise MarkupError(f"elements are nested deeper than the limit of {MAX_DEPTH}")
        if self._elements > MAX_ELEMENTS:
            raise MarkupError(f"there are more than the limit of {MAX_ELEMENTS:,} elements")
        element = _Element(name, attributes, parent.style, parent.base, parent.content)
        self._open.append(element)
        if parent.content is not None:
            return
        element.style = _style(element)
        if "xml:base" in attributes:
            element.base = _absolute(parent.base, attributes["xml:base"])
        if name in _UNSPOKEN or name in _TEXT_ONLY:
            element.content = []
        elif name == "audio":
            self._builder.open_fallback()
        elif name == "break":
            self._builder.add_item(Pause(_break_seconds(attributes)))
        elif name == "mark":
            self._builder.add_item(Mark(_mark_name(element)))
        elif name == "lexicon":
            self._load_lexicon(_absolute(element.base, _required(element, "uri")))
        else:
            self._end_unit(name)

    def _end(self, _: str) -> None:
        self._take_text()
        element = self._open.pop()
        if self._open[-1].content is not None:
            return
        text = " ".join("".join(element.content or ()).split())
        if element.name == "audio":
            self._end_audio(element)
        elif element.name == "sub":
            self._say(_required(element, "alias"), element.style)
        elif element.name in _TEXT_ONLY:
            spans = _phoneme(element, text) if element.name == "phoneme" else _say_as(element, text)
            for span in spans or ():
                self._builder.add(span, element.style)
            if spans is None:
                self._say(text, element.style)
        else:
            self._end_unit(element.name)

    def _end_unit(self, name: str) -> None:
        if name in ("p", "paragraph"):
            self._builder.end("paragraph")
        elif name in ("s", "sentence"):
            self._builder.end("sentence")

    def _end_audio(self, element: _Element) -> None:
        fallback = self._builder.close_fallback()
        if source := element.attributes.get("src", "").strip():
            volume = element.style.with_prosody("volume", element.attributes.get("soundLevel", "+0dB")).volume
            self._builder.add_item(AudioFile(_absolute(element.base, source), fallback or None, volume))
        else:  # SSML 1.1 section 3.3.1
            for item in fallback:
                self._builder.add_item(item)

    def _load_lexicon(self, uri: str) -> None:
        if self._fetch is None:
            raise LexiconError("lexicons cannot be fetched here", uri)
        try:
            document = self._fetch(uri.partition("#")[0])
        except HearlineError as error:
            raise LexiconError(f"a lexicon cannot be loaded: {error}", uri) from error
        self._lexicons.put_first(document)


def _refuse_declarations(name: str, system: str | None, public: str | None, has_declarations: bool) -> None:
    if has_declarations:  # One that only names a DTD is harmless: nothing is loaded.
        raise MarkupError("SSML may not declare entities or hold a DTD")


def _required(element: _Element, attribute: str) -> str:
    if attribute not in element.attributes:
        raise MarkupError(f"<{element.name}> needs the attribute {attribute}")
    return element.attributes[attribute]


def _absolute(base: str, uri: str) -> str:
    try:
        uri = urljoin(base, uri.strip())
    except ValueError:
        raise MarkupError("a URI is malformed") from None
    if len(uri) > MAX_URI:
        raise MarkupError(f"a URI is longer than the limit of {MAX_URI:,} characters")
    return uri


def _style(element: _Element) -> Style:
    style, attributes = element.style, element.attributes
    if language := attributes.get("xml:lang", "").strip():
        style = replace(style, language=language)
    if element.name == "voice" and attributes.get("gender"):
        style = replace(style, gender=attributes["gender"].strip().lower())
    elif element.name == "prosody":
        for name in PROSODY_ATTRIBUTES:
            style = style.with_prosody(name, attributes[name]) if attributes.get(name) else style
    elif element.name == "emphasis" and (change := _EMPHASES.get(attributes.get("level", "moderate"))):
        style = style.with_prosody("rate", change[0]).with_prosody("volume", change[1])
    return style


def _break_seconds(attributes: dict[str, str]) -> float:
    value = (
        attributes.get("time") or attributes.get("strength") or attributes.get("size") or "medium"
    ).strip()
    if value.lower() in _BREAKS:
        return _BREAKS[value.lower()]
    if not (found := _TIME.fullmatch(value.lower())):
        raise MarkupError("a <break> needs a time such as 500ms or 2s, or a strength such as weak or strong")
    seconds = float(found[1]) / (1 if found[2] == "s" else 1000)
    if seconds > MAX_BREAK_SECONDS:
        raise MarkupError(f"a <break> is longer than the limit of {MAX_BREAK_SECONDS} s")
    return seconds


def _mark_name(element: _Element) -> str:
    name = " ".join(_required(element, "name").split())
    if not name or len(name) > MAX_MARK or not name.isprintable():
        raise MarkupError(f"a mark's name must have 1 to {MAX_MARK} printable characters")
    return name


def _phoneme(element: _Element, text: str) -> list[Span] | None:
    transcription = _required(element, "ph")
    if max(len(transcription), len(text)) > MAX_PHONEME:
        raise MarkupError(f"a <phoneme> is longer than the limit of {MAX_PHONEME} characters")
    if primary_subtag(element.style.language) != "en":
        return None
    try:
        return [Phoneme(text, stressed_phones(transcription, element.attributes.get("alphabet") or "ipa"))]
    except AlphabetError:
        cause = "a <phoneme> has an unknown symbol, or an alphabet other than ipa, x-sampa and x-arpabet"
        raise MarkupError(cause) from None


def _say_as(element: _Element, text: str) -> list[Span] | None:
    attributes = element.attributes
    kind = attributes.get("interpret-as") or attributes.get("type") or attributes.get("class") or ""
    written = say_as.written(text, kind, attributes.get("format", ""), element.style.language)
    if not written:
        return None
    # A span a group, so that a long number can be cut between groups.
    groups = re.split("(?<=,) ", written)
    return [
        SayAs(part) for group in groups for part in ([group] if len(group) <= MAX_TOKEN else group.split())
    ]
