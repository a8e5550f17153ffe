"""The headers that steer a synthesizer (RFC 6787 section 8.4)."""

import re
from collections.abc import Container, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

from hearline.mrcp.headers import (
    MAX_VALUE_BYTES,
    BadValue,
    GenericParameters,
    Header,
    flag_header,
    header_table,
    language_tag,
    one_of,
    whole_number,
)
from hearline.mrcp.wire.messages import Status, one_line
from hearline.synthesis.errors import MarkupError
from hearline.synthesis.style import PROSODY_ATTRIBUTES, Style

# These belong to the recognizer, recorder or verifier.
FOREIGN_HEADERS = re.compile(
    r"confidence-threshold|sensitivity-level|speed-vs-accuracy|n-best-list-length|dtmf-.*|hotword-.*"
    r"|(no-input|recognition|speech-complete|speech-incomplete)-timeout|recognition-mode|save-waveform"
    r"|record-uri|max-time|trim-length|final-silence|capture-on-speech"
    r"|repository-uri|voiceprint-.*|.*verification-.*|adapt-model"
)
_UNITS = ("second", "word", "sentence", "paragraph")


class Length(NamedTuple):
    """A Jump-Size or a Speak-Length."""

    unit: str
    amount: int = 0
    tag: str = ""


@dataclass(frozen=True)
class Parameters(GenericParameters):
    kill_on_barge_in: bool = True
    speech_language: str = Style().language
    voice_gender: str = "neutral"
    prosody_rate: str = "default"
    prosody_volume: str = "default"
    prosody_pitch: str = "default"
    lexicon_search_order: tuple[str, ...] = ()
    load_lexicon: bool = True
    jump_size: Length | None = None
    speak_length: Length | None = None
    # The rest are kept, and have no effect.
    voice_name: str = ""
    voice_age: str = ""
    voice_variant: str = ""
    speaker_profile: str = ""
    fetch_hint: str = "safe"
    audio_fetch_hint: str = "safe"

    @property
    def headers(self) -> Mapping[str, Header]:
        return _HEADERS

    @property
    def style(self) -> Style:
        return self.restyled(Style(self.speech_language or Style().language), self.chosen)

    def restyled(self, style: Style, fields: Container[str]) -> Style:
        """With those of the voice and prosody values that `fields` names."""
        if "voice_gender" in fields:
            style = replace(style, gender=self.voice_gender.replace("neutral", ""))
        for attribute in PROSODY_ATTRIBUTES:
            if (name := f"prosody_{attribute}") in fields:
                style = style.with_prosody(attribute, getattr(self, name))
        return style


def _prosody(attribute: str, text: str) -> str:
    try:
        Style().with_prosody(attribute, text)
    except MarkupError as error:
        raise BadValue(f"is not usable: {error}") from None
    return text


def _length(text: str, signs: str) -> Length:
    amount, _, unit = text.rpartition(" ")
    amount, unit = amount.strip(), unit.lower().removesuffix("s")  # The RFC's own example has "Words".
    if amount and unit == "tag":
        return Length(unit, tag=amount)
    if not re.fullmatch(rf"[{signs}]?[0-9]{{1,19}}", amount):
        raise BadValue("must be a number and a unit, as in +2 Second, or a mark's name and Tag")
    if unit not in _UNITS:
        raise BadValue("must be in Second, Word, Sentence, Paragraph or Tag", Status.UNSUPPORTED_VALUE)
    return Length(unit, int(amount))


def _uris(text: str) -> tuple[str, ...]:
    if len(text.encode()) > MAX_VALUE_BYTES:
        raise BadValue(f"may have at most {MAX_VALUE_BYTES} bytes", Status.UNSUPPORTED_VALUE)
    return tuple(re.findall(r"[^<>\s]+", text))


def _kept(name: str) -> Header:
    return Header(name, lambda text: one_line(text, MAX_VALUE_BYTES))


_HEADERS = header_table(
    flag_header("Kill-On-Barge-In"),
    Header("Speech-Language", language_tag),
    Header("Voice-Gender", lambda text: one_of(text, "male", "female", "neutral")),
    *(Header(f"Prosody-{name.title()}", partial(_prosody, name)) for name in PROSODY_ATTRIBUTES),
    Header("Lexicon-Search-Order", _uris, lambda uris: " ".join(f"<{uri}>" for uri in uris)),
    flag_header("Load-Lexicon", lasts=False),
    Header("Jump-Size", partial(_length, signs="-+"), lambda _: "", lasts=False),
    Header("Speak-Length", partial(_length, signs="+"), lambda _: "", lasts=False),
    _kept("Voice-Name"),
    Header("Voice-Age", lambda text: str(whole_number(text, 998))),
    Header("Voice-Variant", lambda text: str(whole_number(text, 10**19))),
    _kept("Speaker-Profile"),
    Header("Fetch-Hint", lambda text: one_of(text, "prefetch", "safe")),
    Header("Audio-Fetch-Hint", lambda text: one_of(text, "prefetch", "safe", "stream")),
)
