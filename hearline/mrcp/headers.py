"""How headers are read and written, and the parameters that every resource has (RFC 6787 section 6.2)."""

import math
import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

from hearline.errors import HearlineError
from hearline.mrcp import waveforms
from hearline.mrcp.wire.messages import Headers, Status, one_line, quoted, unquoted

MAX_TIMEOUT = 3600.0
MAX_VENDOR_PARAMETERS = 256
MAX_VALUE_BYTES = 800  # so that GET-PARAMS stays within UniMRCP's 1 KB for a header line

_VENDOR_PAIR = re.compile(r'(?:"(?:[^"\\]|\\.)*+"?|[^;"])++')


@dataclass(frozen=True)
class GenericParameters(ABC):
    """Each resource adds its own. A field has the name of its header."""

    fetch_timeout: float = 0.0
    """0 leaves it to the operator's setting."""
    cache_control: Mapping[str, float] = field(default_factory=dict)
    logging_tag: str = ""
    vendor_specific_parameters: Mapping[str, str] = field(default_factory=dict)
    chosen: frozenset[str] = frozenset()
    """The fields that the client has set."""

    @property
    @abstractmethod
    def headers(self) -> Mapping[str, "Header"]:
        """From `header_table`."""

    def changed(self, values: Mapping[str, Any]) -> Self:
        return replace(self, **values, chosen=self.chosen.union(values)) if values else self

    def read(self, headers: Headers) -> tuple[dict[str, Any], list["Fault"]]:
        """The values that these headers give, the nearest usable one for a faulty header, and the faults."""
        values: dict[str, Any] = {}
        faults = []
        for name, text in headers:
            if (header := self.headers.get(name.lower())) is None:
                continue
            try:
                value = header.read(text)
                if header.field == "vendor_specific_parameters":
                    value = _merged(values.get(header.field, self.vendor_specific_parameters), value)
                values[header.field] = value
            except BadValue as error:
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


class BadValue(HearlineError):
    def __init__(self, wanted: str, status: Status = Status.ILLEGAL_VALUE, nearest: object = None) -> None:
        super().__init__(wanted)
        self.status = status
        self.nearest = nearest


def whole_number(text: str, most: int) -> int:
    if not re.fullmatch(r"[0-9]{1,20}", text):
        raise BadValue("must be a whole number")
    return min(int(text), most + 1)


def _seconds(text: str) -> float:
    seconds = whole_number(text, int(MAX_TIMEOUT * 1000)) / 1000
    if seconds > MAX_TIMEOUT:
        raise BadValue(f"must be at most {MAX_TIMEOUT * 1000:.0f} ms", Status.UNSUPPORTED_VALUE, MAX_TIMEOUT)
    return seconds


def _fraction(text: str) -> float:
    value = float(text) if re.fullmatch(r"[0-9]{1,20}(\.[0-9]*)?|\.[0-9]+", text) else math.inf
    if value > 1:
        # Users carry MRCPv1's scale of 0 to 100 over into their dial plans.
        raise BadValue("must be from 0.0 to 1.0", nearest=value / 100 if 2 <= value <= 100 else None)
    return value


def one_of(text: str, *choices: str) -> str:
    if text.lower() not in choices:
        raise BadValue("must be " + " or ".join(choices))
    return text.lower()


def _flag(text: str) -> bool:
    return one_of(text, "true", "false") == "true"


def language_tag(text: str) -> str:
    if len(text) > 64 or not re.fullmatch(r"([A-Za-z]{1,8}([-_][A-Za-z0-9]{1,8})*)?", text):
        raise BadValue("must be a language tag such as en-US")
    return text.replace("_", "-")


def audio_type(text: str) -> str:
    if waveforms.bare_type(text) not in waveforms.MEDIA_TYPES:
        raise BadValue("must be one of " + ", ".join(waveforms.MEDIA_TYPES), Status.UNSUPPORTED_VALUE)
    return waveforms.bare_type(text)


def _cache_control(text: str) -> dict[str, float]:
    directives = {}
    for item in text.lower().split(","):
        name, _, value = (piece.strip() for piece in item.partition("="))
        if name == "no-cache":
            directives["max-age"] = 0.0
        elif name == "max-stale" and not value:
            directives[name] = math.inf
        elif name in ("max-age", "max-stale", "min-fresh"):
            directives[name] = float(whole_number(value, 2**31))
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
        raise BadValue(wanted, Status.UNSUPPORTED_VALUE)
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


def time_header(name: str, lasts: bool = True) -> Header:
    return Header(name, _seconds, lambda seconds: str(round(seconds * 1000)), lasts)


def fraction_header(name: str) -> Header:
    return Header(name, _fraction, lambda value: re.sub(r"(?<=\d)0+$", "", f"{value:.6f}"))


def flag_header(name: str, lasts: bool = True) -> Header:
    return Header(name, _flag, lambda value: str(value).lower(), lasts)


def header_table(*own: Header) -> dict[str, Header]:
    """A resource's own headers and the generic ones, by their names in lower case."""
    generic = (
        time_header("Fetch-Timeout"),
        Header("Cache-Control", _cache_control, _write_cache_control),
        Header("Logging-Tag", lambda text: one_line(text, MAX_VALUE_BYTES)),
        Header("Vendor-Specific-Parameters", vendor_pairs),
    )
    return {header.name.lower(): header for header in (*own, *generic)}
