"""Turns the body of a SPEAK into items, and that of a DEFINE-LEXICON into lexicons. All of it blocks."""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from urllib.parse import unquote

import numpy as np

from hearline.codecs import SAMPLE_RATE
from hearline.codecs.files.channels import read_wideband
from hearline.codecs.files.resampling import resampled
from hearline.compiled import Pcm
from hearline.errors import HearlineError
from hearline.grammar import Document, Fetch, GrammarLoadError
from hearline.mrcp.bodies import BodyError, Part, content_id, read_parts, resolved
from hearline.mrcp.causes import Failure
from hearline.mrcp.headers import BadValue
from hearline.mrcp.speechsynth.causes import Cause, uri_failure
from hearline.mrcp.speechsynth.parameters import Parameters
from hearline.mrcp.speechsynth.prompt import Prompt
from hearline.mrcp.waveforms import bare_type, decode_waveform
from hearline.mrcp.wire.messages import Request
from hearline.synthesis.items import AudioFile, Item, Pause
from hearline.synthesis.script import check_lexicon, parse

MAX_DOCUMENTS = 256
MAX_BYTES = 64 << 20
MAX_ITEMS = 100_000
MAX_AUDIO_SECONDS = 600
MAX_LEXICONS = 64

_WIDEBAND_SECONDS = 120  # A file is held whole, at its own rate, to be read so.
_BETWEEN_TEXTS = Pause(0.3)
_ABSOLUTE_URI = re.compile(r"[A-Za-z][A-Za-z0-9+.-]*:\S")
_AUDIO_OPENINGS = (b"RIFF", b".snd", b"OggS", b"fLaC", b"ID3\x02", b"ID3\x03", b"ID3\x04")
# A file: URI has no type, and headerless audio has no opening.
_AUDIO_ENDINGS = (".wav", ".mp3", ".ulaw", ".ul", ".alaw", ".al", ".vox", ".gsm", ".g722", ".g729", ".sln")

Lexicons = Mapping[str, Document]
"""By URI, which for an inline one is `session:` and its Content-Id."""


@dataclass(eq=False)
class Loader:
    """Serves one request."""

    _request: Request
    _parameters: Parameters
    _lexicons: Lexicons
    _new_fetch: Callable[[], Fetch]
    """Each has the whole of Fetch-Timeout."""
    _max_bytes: int
    _audio_parts: dict[str, Document] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self._fetch = self._new_fetch()

    def prompt(self) -> Prompt:
        """Audio files are not fetched until `audio` is asked for them, unless a URI list names them."""
        prompt = Prompt(self._items())
        try:
            prompt.control(self._parameters.jump_size, self._parameters.speak_length, lambda style: style)
        except BadValue as error:
            raise Failure(Cause.ERROR, f"Jump-Size or Speak-Length {error}") from None
        return prompt

    def audio(self, file: AudioFile, rate: int) -> Pcm:
        try:
            uri = _session_uri(file.uri) if file.uri.startswith(("cid:", "session:")) else file.uri
            document = self._audio_parts.get(uri) or self._audio_parts.get(file.uri)
            if document is None and uri.startswith("session:"):
                raise GrammarLoadError("no part of the body has this Content-Id", uri)
            audio = decode_waveform(document or self._new_fetch()(uri), MAX_AUDIO_SECONDS)
            is_wanted = rate > SAMPLE_RATE and audio.seconds <= _WIDEBAND_SECONDS
            wide = read_wideband(audio.source) if is_wanted and audio.source else None
        except HearlineError as error:
            raise uri_failure(error, file.uri) from error
        samples = resampled(audio.pcm.astype(np.float32), SAMPLE_RATE, rate) if wide is None else wide
        return (samples * file.volume).clip(-32768, 32767).astype(np.int16)

    def lexicons(self) -> Lexicons:
        """The session's, once this DEFINE-LEXICON has succeeded."""
        parts, lexicons = self._parts(), dict(self._lexicons)
        name = content_id(self._request.headers.get("Content-Id"))
        if not self._parameters.load_lexicon:
            named = {f"session:{name}", *(uri for part in parts for uri in _names(part))}
            return {uri: document for uri, document in lexicons.items() if uri not in named}
        if not parts:
            raise BodyError("DEFINE-LEXICON has no lexicon in its body")
        for uri, document in self._documents(parts, Cause.LEXICON_LOAD_FAILURE):
            if not uri:
                raise BodyError("an inline lexicon needs a Content-Id")
            check_lexicon(document)
            lexicons[uri] = document
            size = sum(len(each.data) for each in lexicons.values())
            if len(lexicons) > MAX_LEXICONS or size > self._max_bytes:
                raise BodyError(
                    f"a session may hold {MAX_LEXICONS} lexicons of {self._max_bytes:,} bytes in all"
                )
        return lexicons

    def _items(self) -> list[Item]:
        parts, order = self._parts(), self._parameters.lexicon_search_order
        lexicons = [self._lexicon(uri) for uri in order] if order else list(self._lexicons.values())
        is_only_audio = all(part.kind.startswith("audio/") for part in parts)
        items: list[Item] = []
        size = 0
        for uri, document in self._documents(parts, Cause.URI_FAILURE):
            if (size := size + len(document.data)) > MAX_BYTES:
                raise BodyError(f"the documents of a SPEAK may have {MAX_BYTES:,} bytes together")
            if _is_audio(document):
                name = uri or f"cid:{len(self._audio_parts)}"
                self._audio_parts[name] = document
                # A part that has a name is there for the markup to refer to (section 8.5.1).
                items += [AudioFile(name)] if is_only_audio or not uri.startswith("session:") else []
            else:
                found = parse(document, self._parameters.style, lexicons, self._stored_or_fetched)
                is_run_on = items and found and not isinstance(items[-1], AudioFile | Pause)
                items += [_BETWEEN_TEXTS, *found] if is_run_on else found
            if len(items) > MAX_ITEMS:
                raise BodyError(f"a SPEAK may have at most {MAX_ITEMS:,} sentences, pauses, marks and files")
        return items

    def _parts(self) -> list[Part]:
        return list(read_parts(self._request.headers, self._request.body, MAX_DOCUMENTS, self._max_bytes))

    def _documents(self, parts: list[Part], cause: Cause) -> Iterator[tuple[str, Document]]:
        named = [(uri, part) for part in parts for uri in _names(part)]
        if len(named) > MAX_DOCUMENTS:
            raise BodyError(f"a request may name at most {MAX_DOCUMENTS} documents")
        for uri, part in named:
            if part.kind != "text/uri-list":
                yield uri, part.document()
                continue
            try:
                yield uri, self._stored_or_fetched(uri)
            except GrammarLoadError as error:
                raise uri_failure(error, uri, cause) from error

    def _lexicon(self, uri: str) -> Document:
        try:
            return self._stored_or_fetched(uri)
        except GrammarLoadError as error:
            raise uri_failure(error, uri, Cause.LEXICON_LOAD_FAILURE) from error

    def _stored_or_fetched(self, uri: str) -> Document:
        if not uri.startswith("session:"):
            is_defining = self._request.method == "DEFINE-LEXICON"
            return self._fetch(uri) if is_defining or uri not in self._lexicons else self._lexicons[uri]
        if (lexicon := self._lexicons.get(uri) or self._lexicons.get(_session_uri(uri))) is None:
            raise GrammarLoadError("no lexicon has this Content-Id; send DEFINE-LEXICON first", uri)
        return lexicon


def _names(part: Part) -> list[str]:
    if part.kind == "text/uri-list":
        uris = [resolved(part.base, line) for line in part.uri_lines()]
        if not all(map(_ABSOLUTE_URI.match, uris)):  # It may be a prompt's text, so it is not quoted.
            raise BodyError("a line of the URI list is not an absolute URI")
        return uris
    return [part.name and f"session:{part.name}"]


def _session_uri(uri: str) -> str:
    return "session:" + content_id(unquote(uri.partition(":")[2]))


def _is_audio(document: Document) -> bool:
    kind, path = bare_type(document.media_type), document.uri.partition("?")[0].lower()
    is_typed = kind.startswith("text/") or "xml" in kind or "ssml" in kind
    looks_so = document.data.startswith(_AUDIO_OPENINGS) or path.endswith(_AUDIO_ENDINGS)
    return kind.startswith("audio/") or (looks_so and not is_typed)
