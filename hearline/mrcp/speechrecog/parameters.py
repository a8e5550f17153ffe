"""The headers that steer a recognition: their values, and how each is read and written."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from hearline.errors import HearlineError
from hearline.mrcp.speechrecog import nlsml, waveforms
from hearline.mrcp.speechrecog.settings import MAX_N_BEST, MAX_TIMEOUT, ChannelSettings, Defaults
from hearline.mrcp.wire.messages import Headers, Status, one_line, quoted, unquoted
from hearline.recognizer.enrollment.phrases import MAX_TAKES, EnrollmentError, grammar_name

MAX_VENDOR_PARAMETERS = 256
MAX_VALUE_BYTES = 800  # so that GET-PARAMS stays within UniMRCP's 1 KB for a header line
DIGITS = frozenset("0123456789*#ABCD")

_VENDOR_PAIR = re.compile(r'(?:"(?:[^"\\]|\\.)*+"?|[^;"])++')


@dataclass(frozen=True)
class Parameters(Defaults):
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
    fetch_timeout: float = 0.0
    """0 leaves it to the operator's setting."""
    cache_control: Mapping[str, float] = field(default_factory=dict)
    logging_tag: str = ""
    vendor_specific_parameters: Mapping[str, str] = field(default_factory=dict)
    chosen: frozenset[str] = frozenset()
    """The fields that the client has set."""
    personal_grammar_uri: str = ""
    save_best_waveform: bool = False
    enroll_utterance: bool = False
    confusable_phrases_uri: str = ""

    @classmethod
    def initial(cls, settings: ChannelSettings) -> "Parameters":
        defaults = {name: getattr(settings, name) for name in Defaults.__dataclass_fields__}
        return cls(**defaults, accept=settings.nlsml.media_type)

    @property
    def hotword(self) -> bool:
        return self.recognition_mode == "hotword"

    @property
    def personal_grammar(self) -> str:
        """Its name in the store, or nothing."""
        return self.personal_grammar_uri and grammar_name(self.personal_grammar_uri)

    def changed(self, values: Mapping[str, Any]) -> "Parameters":
        return replace(self, **values, chosen=self.chosen.union(values)) if values else self

    def read(self, headers: Headers) -> tuple[dict[str, Any], list["Fault"]]:
        """The values that these headers give, the nearest usable one for a faulty header, and the faults."""
        values: dict[str, Any] = {}
        faults = []
        for name, text in headers:
            if (header := HEADERS.get(name.lower())) is None:
                continue
            try:
                value = header.read(text)
                if header.field == "vendor_specific_parameters":
                    value = _merged(values.get(header.field, self.vendor_specific_parameters), value)
                values[header.field] = value
            except _BadValue as error:
                faults.append(Fault(error.status, name, text, f"{name} {error}", error.nearest is not None))
                if error.nearest is not None:
                    values[header.field] = error.nearest
        return values, faults


@dataclass(frozen=True, slots=True)
class Fault:
    status: Status
    name: str
    value: str
    reason: str
    mended: bool = False
    """A near value can stand for it."""


class _BadValue(HearlineError):
    def __init__(self, wanted: str, status: Status = Status.ILLEGAL_VALUE, nearest: object = None) -> None:
        super().__init__(wanted)
        self.status = status
        self.nearest = nearest


def _whole(text: str, most: int) -> int:
    if not re.fullmatch(r"[0-9]{1,20}", text):
        raise _BadValue("must be a whole number")
    return min(int(text), most + 1)


def _seconds(text: str) -> float:
    seconds = _whole(text, int(MAX_TIMEOUT * 1000)) / 1000
    if seconds > MAX_TIMEOUT:
        raise _BadValue(f"must be at most {MAX_TIMEOUT * 1000:.0f} ms", Status.UNSUPPORTED_VALUE, MAX_TIMEOUT)
    return seconds


def _count(text: str, most: int) -> int:
    count = _whole(text, most)
    if count < 1:
        raise _BadValue("must be at least 1")
    if count > most:
        raise _BadValue(f"must be at most {most}", Status.UNSUPPORTED_VALUE, most)
    return count


def _fraction(text: str) -> float:
    value = float(text) if re.fullmatch(r"[0-9]{1,20}(\.[0-9]*)?|\.[0-9]+", text) else math.inf
    if value > 1:
        # Users carry MRCPv1's scale of 0 to 100 over into their dial plans.
        raise _BadValue("must be from 0.0 to 1.0", nearest=value / 100 if 2 <= value <= 100 else None)
    return value


def _word(text: str, *choices: str) -> str:
    if text.lower() not in choices:
        raise _BadValue("must be " + " or ".join(choices))
    return text.lower()


def _flag(text: str) -> bool:
    return _word(text, "true", "false") == "true"


def _digit(text: str) -> str:
    if text and text.upper() not in DIGITS:
        raise _BadValue("must be one key, or empty")
    return text.upper()


def _language(text: str) -> str:
    if len(text) > 64 or not re.fullmatch(r"([A-Za-z]{1,8}([-_][A-Za-z0-9]{1,8})*)?", text):
        raise _BadValue("must be a language tag such as en-US")
    return text.replace("_", "-")


def _personal_uri(text: str) -> str:
    uri = text.removeprefix("<").removesuffix(">")
    try:
        if uri:
            grammar_name(uri)
    except EnrollmentError as error:
        raise _BadValue(f"is not usable: {error}") from None
    return uri


def _audio_type(text: str) -> str:
    if waveforms.bare_type(text) not in waveforms.MEDIA_TYPES:
        raise _BadValue("must be one of " + ", ".join(waveforms.MEDIA_TYPES), Status.UNSUPPORTED_VALUE)
    return waveforms.bare_type(text)


def _preferred(text: str, offers: Mapping[str, str]) -> str:
    """Our name for the item of an Accept list that the client likes best."""
    best, best_quality = "", 0.0
    for item in text.lower().split(","):
        stated = re.search(r";\s*q=([01](\.[0-9]*)?)", item)
        quality = float(stated[1]) if stated else 1.0
        if (name := waveforms.bare_type(item)) in offers and quality > best_quality:
            best, best_quality = offers[name], quality
    if not best:
        raise _BadValue(
            "must allow one of " + ", ".join(dict.fromkeys(offers.values())), Status.UNSUPPORTED_VALUE
        )
    return best


_RESULT_TYPES = {name: name for name in nlsml.MEDIA_TYPES} | dict.fromkeys(
    ("*/*", "application/*"), nlsml.MEDIA_TYPES[0]
)
_CHARSETS = {"utf-8": "UTF-8", "*": "UTF-8", "iso-8859-1": "ISO-8859-1", "us-ascii": "US-ASCII"}


def _cache_control(text: str) -> dict[str, float]:
    directives = {}
    for item in text.lower().split(","):
        name, _, value = (piece.strip() for piece in item.partition("="))
        if name == "no-cache":
            directives["max-age"] = 0.0
        elif name == "max-stale" and not value:
            directives[name] = math.inf
        elif name in ("max-age", "max-stale", "min-fresh"):
            directives[name] = float(_whole(value, 2**31))
    return directives


def _write_cache_control(directives: Mapping[str, float]) -> str:
    return ", ".join(name if math.isinf(age) else f"{name}={age:.0f}" for name, age in directives.items())


def vendor_pairs(text: str) -> dict[str, str]:
    """Values may be quoted; UniMRCP adds no quotes."""
    pairs = (pair.partition("=") for pair in _VENDOR_PAIR.findall(text))
    return {name.strip(): unquoted(value.strip()) for name, _, value in pairs if name.strip()}


def _merged(old: Mapping[str, str], new: Mapping[str, str]) -> dict[str, str]:
    pairs = {**old, **new}
    if len(pairs) > MAX_VENDOR_PARAMETERS or any(
        len(f"{k}={quoted(v)}".encode()) > MAX_VALUE_BYTES for k, v in new.items()
    ):
        wanted = f"may hold {MAX_VENDOR_PARAMETERS} parameters of {MAX_VALUE_BYTES} bytes"
        raise _BadValue(wanted, Status.UNSUPPORTED_VALUE)
    return pairs


@dataclass(frozen=True, slots=True)
class Header:
    name: str
    read: Callable[[str], Any]
    write: Callable[[Any], str] = str
    lasts: bool = True
    """Whether SET-PARAMS can set it for the session."""

    @property
    def field(self) -> str:
        return self.name.lower().replace("-", "_")


def _time_header(name: str) -> Header:
    return Header(name, _seconds, lambda seconds: str(round(seconds * 1000)))


def _fraction_header(name: str) -> Header:
    return Header(name, _fraction, lambda value: re.sub(r"(?<=\d)0+$", "", f"{value:.6f}"))


def _flag_header(name: str, lasts: bool = True) -> Header:
    return Header(name, _flag, lambda value: str(value).lower(), lasts)


HEADERS = {
    header.name.lower(): header
    for header in (
        _fraction_header("Confidence-Threshold"),
        _fraction_header("Sensitivity-Level"),
        _fraction_header("Speed-Vs-Accuracy"),
        Header("N-Best-List-Length", lambda text: _count(text, MAX_N_BEST)),
        _time_header("No-Input-Timeout"),
        _time_header("Recognition-Timeout"),
        _time_header("Speech-Complete-Timeout"),
        _time_header("Speech-Incomplete-Timeout"),
        _time_header("DTMF-Interdigit-Timeout"),
        _time_header("DTMF-Term-Timeout"),
        Header("DTMF-Term-Char", _digit),
        _time_header("DTMF-Buffer-Time"),
        _flag_header("Save-Waveform"),
        Header("Media-Type", _audio_type),
        Header("Speech-Language", _language),
        # The RFC has these five on RECOGNIZE alone, but res_speech can send parameters only in SET-PARAMS.
        Header("Recognition-Mode", lambda text: _word(text, "normal", "hotword")),
        _time_header("Hotword-Min-Duration"),
        _time_header("Hotword-Max-Duration"),
        _flag_header("Early-No-Match"),
        _flag_header("Clear-DTMF-Buffer"),
        _flag_header("Start-Input-Timers", lasts=False),
        _flag_header("Cancel-If-Queue", lasts=False),
        _flag_header("New-Audio-Channel", lasts=False),
        Header("Input-Waveform-URI", lambda text: text.strip("<>").partition(">;")[0], lasts=False),
        Header("Accept", lambda text: _preferred(text, _RESULT_TYPES)),
        # Cisco writes "Accept-Charset: charset: utf-8".
        Header("Accept-Charset", lambda text: _preferred(text.removeprefix("charset:"), _CHARSETS)),
        _time_header("Fetch-Timeout"),
        Header("Cache-Control", _cache_control, _write_cache_control),
        Header("Logging-Tag", lambda text: one_line(text, MAX_VALUE_BYTES)),
        Header("Vendor-Specific-Parameters", vendor_pairs),
        Header("Num-Min-Consistent-Pronunciations", lambda text: _count(text, MAX_TAKES)),
        _fraction_header("Consistency-Threshold"),
        _fraction_header("Clash-Threshold"),
        Header("Personal-Grammar-URI", _personal_uri),
        _flag_header("Save-Best-Waveform"),
        _flag_header("Enroll-Utterance", lasts=False),
        Header("Confusable-Phrases-URI", lambda text: text.strip("<>"), lasts=False),
    )
}
