"""Nuance's parameters, from a parameter grammar or a <meta>: which are honoured, ignored and refused."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from hearline.grammar.errors import excerpt

_TIMEOUTS = {
    "timeout": "no_input_timeout",
    "maxspeechtimeout": "recognition_timeout",
    "swirec_max_speech_duration": "recognition_timeout",
    "completetimeout": "speech_complete_timeout",
    "incompletetimeout": "speech_incomplete_timeout",
    "interdigittimeout": "dtmf_interdigit_timeout",
    "termtimeout": "dtmf_term_timeout",
}
_SECRECY = re.compile(
    r"(swirec[._])?(secure_context|suppress_(event|waveform)_logging)|hearline\.confidential"
)
_HARMLESS = re.compile(
    r"sensitivity|speedvsaccuracy|maxnbest|\w*(penalty|beam|cache|adapt|logging|_log_)\w*"
    r"|swirec_(barge_in_mode|compile_parser|extra_nbest_keys|lmweight|load_adjusted_\w+|max_arcs|max_cpu_time"
    r"|max_dict_prons|max_search_time|nbest_list_length|optimization|restart_neighborhood|return_waveform"
    r"|sensitive_query_keys|word_confidence_enabled|(application|company)_name|app_state_tokens)"
)
"""They tune Nuance's search, or concern logs and details that Hearline does not have."""
_SLM = "build an n-gram model with `hearline grammar --from-text`"
_REFUSED = {
    "confidencelevel": "set the threshold in the request",
    "termchar": "set DTMF-Term-Char in the request",
    "swirec_first_pass_grammar": _SLM,
    "swirec_fsm_grammar": _SLM,
}
_TIME = re.compile(r"(-?[0-9]{1,9}(?:\.[0-9]{1,9})?) ?(ms|s)?")


class ParameterError(ValueError):
    """The parameter can be neither honoured nor ignored."""


@dataclass(frozen=True, slots=True)
class NuanceParameters:
    confidential: bool = False
    """The result must stay out of logs, even where the operator logs results."""
    timeouts: Mapping[str, float] = field(default_factory=dict)
    """Seconds, by the MRCP header's name in snake case."""


def asks_for_secrecy(name: str, value: str) -> bool:
    is_off = value.strip().lower() in ("0", "false", "open")
    return bool(_SECRECY.fullmatch(name.lower())) and not is_off


def read_parameter(name: str, value: str, *, is_meta: bool) -> NuanceParameters | None:
    """None if it is ignored. A <meta> may have any name, so an unknown one is no error there."""
    key = name.strip().lower()
    if _SECRECY.fullmatch(key):
        return NuanceParameters(asks_for_secrecy(key, value))
    if key in _TIMEOUTS:
        if not (time := _TIME.fullmatch(value.strip())):
            raise ParameterError(f"{key} must be a time in milliseconds, not {excerpt(value)}")
        return NuanceParameters(timeouts={_TIMEOUTS[key]: float(time[1]) / (1 if time[2] == "s" else 1000)})
    if key in _REFUSED or not (is_meta or _HARMLESS.fullmatch(key)):
        raise ParameterError(
            f"the parameter {excerpt(name)} is not supported, and to ignore it could change the answer; "
            + _REFUSED.get(key, "remove it")
        )
    return None


def combined(parts: Iterable[NuanceParameters]) -> NuanceParameters:
    """The most secret, and the longest of each timeout."""
    confidential = False
    timeouts: dict[str, float] = {}
    for part in parts:
        confidential |= part.confidential
        for name, seconds in part.timeouts.items():
            timeouts[name] = max(seconds, timeouts.get(name, 0.0))
    return NuanceParameters(confidential, timeouts)
