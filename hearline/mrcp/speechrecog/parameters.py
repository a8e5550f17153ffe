"""The headers that steer a recognition: their values, and how each is read and written."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

from hearline.mrcp.headers import (
    BadValue,
    GenericParameters,
    Header,
    audio_type,
    flag_header,
    fraction_header,
    header_table,
    language_tag,
    one_of,
    time_header,
    whole_number,
)
from hearline.mrcp.speechrecog import nlsml
from hearline.mrcp.speechrecog.settings import MAX_N_BEST, ChannelSettings, Defaults
from hearline.mrcp.waveforms import bare_type
from hearline.mrcp.wire.messages import Status
from hearline.recognizer.enrollment.phrases import MAX_TAKES, EnrollmentError, grammar_name

DIGITS = frozenset("0123456789*#ABCD")
# These belong to the synthesizer, recorder or verifier.
FOREIGN_HEADERS = re.compile(
    r"voice-.*|prosody-.*|kill-on-barge-in|speaker-profile|jump-size|speak-.*|.*fetch-hint|.*-lexicon"
    r"|record-uri|max-time|trim-length|final-silence|capture-on-speech"
    r"|repository-uri|voiceprint-.*|.*verification-.*|adapt-model"
)


@dataclass(frozen=True)
class Parameters(Defaults, GenericParameters):
    dtmf_term_char: str = ""
    save_waveform: bool = False
    media_type: str = "audio/x-wav"
    speech_language: str = ""
    start_input_timers: bool = True
    cancel_if_queue: bool = False
    recognition_mode: str = "normal"
    hotword_min_duration: float = 0.0
    hotword_max_duration: float = 0.0
    """0 is no limit."""
    early_no_match: bool = False
    clear_dtmf_buffer: bool = False
    new_audio_channel: bool = False
    input_waveform_uri: str = ""
    accept: str = nlsml.MEDIA_TYPES[0]
    accept_charset: str = "UTF-8"
    personal_grammar_uri: str = ""
    save_best_waveform: bool = False
    enroll_utterance: bool = False
    confusable_phrases_uri: str = ""

    @classmethod
    def initial(cls, settings: ChannelSettings) -> "Parameters":
        defaults = {name: getattr(settings, name) for name in Defaults.__dataclass_fields__}
        return cls(**defaults, accept=settings.nlsml.media_type)

    @property
    def headers(self) -> Mapping[str, Header]:
        return HEADERS

    @property
    def hotword(self) -> bool:
        return self.recognition_mode == "hotword"

    @property
    def personal_grammar(self) -> str:
        """Its name in the store, or nothing."""
        return self.personal_grammar_uri and grammar_name(self.personal_grammar_uri)


def _count(text: str, most: int) -> int:
    count = whole_number(text, most)
    if count < 1:
        raise BadValue("must be at least 1")
    if count > most:
        raise BadValue(f"must be at most {most}", Status.UNSUPPORTED_VALUE, most)
    return count


def _digit(text: str) -> str:
    if text and text.upper() not in DIGITS:
        raise BadValue("must be one key, or empty")
    return text.upper()


def _personal_uri(text: str) -> str:
    uri = text.removeprefix("<").removesuffix(">")
    try:
        if uri:
            grammar_name(uri)
    except EnrollmentError as error:
        raise BadValue(f"is not usable: {error}") from None
    return uri


def _preferred(text: str, offers: Mapping[str, str]) -> str:
    """Our name for the item of an Accept list that the client likes best."""
    best, best_quality = "", 0.0
    for item in text.lower().split(","):
        stated = re.search(r";\s*q=([01](\.[0-9]*)?)", item)
        quality = float(stated[1]) if stated else 1.0
        if (name := bare_type(item)) in offers and quality > best_quality:
            best, best_quality = offers[name], quality
    if not best:
        raise BadValue(
            "must allow one of " + ", ".join(dict.fromkeys(offers.values())), Status.UNSUPPORTED_VALUE
        )
    return best


_RESULT_TYPES = {name: name for name in nlsml.MEDIA_TYPES} | dict.fromkeys(
    ("*/*", "application/*"), nlsml.MEDIA_TYPES[0]
)
_CHARSETS = {"utf-8": "UTF-8", "*": "UTF-8", "iso-8859-1": "ISO-8859-1", "us-ascii": "US-ASCII"}


HEADERS = header_table(
    fraction_header("Confidence-Threshold"),
    fraction_header("Sensitivity-Level"),
    fraction_header("Speed-Vs-Accuracy"),
    Header("N-Best-List-Length", lambda text: _count(text, MAX_N_BEST)),
    time_header("No-Input-Timeout"),
    time_header("Recognition-Timeout"),
    time_header("Speech-Complete-Timeout"),
    time_header("Speech-Incomplete-Timeout"),
    time_header("DTMF-Interdigit-Timeout"),
    time_header("DTMF-Term-Timeout"),
    Header("DTMF-Term-Char", _digit),
    time_header("DTMF-Buffer-Time"),
    flag_header("Save-Waveform"),
    Header("Media-Type", audio_type),
    Header("Speech-Language", language_tag),
    # The RFC has these five on RECOGNIZE alone, but res_speech can send parameters only in SET-PARAMS.
    Header("Recognition-Mode", lambda text: one_of(text, "normal", "hotword")),
    time_header("Hotword-Min-Duration"),
    time_header("Hotword-Max-Duration"),
    flag_header("Early-No-Match"),
    flag_header("Clear-DTMF-Buffer"),
    flag_header("Start-Input-Timers", lasts=False),
    flag_header("Cancel-If-Queue", lasts=False),
    flag_header("New-Audio-Channel", lasts=False),
    Header("Input-Waveform-URI", lambda text: text.strip("<>").partition(">;")[0], lasts=False),
    Header("Accept", lambda text: _preferred(text, _RESULT_TYPES)),
    # Cisco writes "Accept-Charset: charset: utf-8".
    Header("Accept-Charset", lambda text: _preferred(text.removeprefix("charset:"), _CHARSETS)),
    Header("Num-Min-Consistent-Pronunciations", lambda text: _count(text, MAX_TAKES)),
    fraction_header("Consistency-Threshold"),
    fraction_header("Clash-Threshold"),
    Header("Personal-Grammar-URI", _personal_uri),
    flag_header("Save-Best-Waveform"),
    flag_header("Enroll-Utterance", lasts=False),
    Header("Confusable-Phrases-URI", lambda text: text.strip("<>"), lasts=False),
)
