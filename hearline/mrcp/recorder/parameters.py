"""The headers that steer a recorder (RFC 6787 section 10.4)."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

from hearline.mrcp.headers import (
    MAX_VALUE_BYTES,
    BadValue,
    GenericParameters,
    Header,
    audio_type,
    flag_header,
    fraction_header,
    header_table,
    time_header,
)

# These belong to the recognizer, synthesizer or verifier.
FOREIGN_HEADERS = re.compile(
    r"confidence-threshold|speed-vs-accuracy|n-best-list-length|dtmf-.*|hotword-.*|recognition-.*|speech-.*"
    r"|voice-.*|prosody-.*|kill-on-barge-in|speaker-profile|jump-size|speak-.*|.*fetch-hint|.*-lexicon"
    r"|repository-uri|voiceprint-.*|.*verification-.*|adapt-model"
)


@dataclass(frozen=True)
class Parameters(GenericParameters):
    sensitivity_level: float = 0.5
    no_input_timeout: float = 7.0
    final_silence: float = 3.0
    max_time: float = 0.0
    """For both of these, 0 is no limit."""
    capture_on_speech: bool = False
    media_type: str = "audio/x-wav"
    record_uri: str | None = None
    start_input_timers: bool = True
    trim_length: float = 0.0

    @property
    def headers(self) -> Mapping[str, Header]:
        return _HEADERS


def _record_uri(text: str) -> str:
    uri = text.removeprefix("<").partition(">")[0]
    if len(uri) > MAX_VALUE_BYTES or not re.fullmatch(r"([A-Za-z][A-Za-z0-9+.-]*:[!-;=?-~]+)?", uri):
        raise BadValue("must be empty, or an absolute URI")
    return uri


_HEADERS = header_table(
    fraction_header("Sensitivity-Level"),
    time_header("No-Input-Timeout"),
    time_header("Final-Silence"),
    time_header("Max-Time"),
    flag_header("Capture-On-Speech"),
    Header("Media-Type", audio_type),
    Header("Record-URI", _record_uri, lambda _: "", lasts=False),
    flag_header("Start-Input-Timers", lasts=False),
    time_header("Trim-Length", lasts=False),
)
