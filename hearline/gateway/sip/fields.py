"""The values inside SIP headers: lists, parameters, URIs, addresses and Via (RFC 3261 section 25)."""

import re
from dataclasses import dataclass, field
from urllib.parse import unquote

from hearline.errors import HearlineError
from hearline.mrcp.wire.messages import quoted, unquoted

TOKEN = r"[A-Za-z0-9.!%*_+`'~-]+"

_QUOTED = r'"(?:[^"\\]|\\.)*+"'
_LIST_ITEM = re.compile(rf'(?:{_QUOTED}|<[^<>]*+>|[^,"])++|".*', re.DOTALL)
_PARAMETER = re.compile(rf'(?:{_QUOTED}|[^;"])++|".*', re.DOTALL)
_NAME_ADDRESS = re.compile(rf'(?:{_QUOTED}|[^<"])*+<([^<>]*)>(.*)', re.DOTALL)
_HOST_PORT = re.compile(r"(?:\[([0-9A-Fa-f:.]+)\]|([A-Za-z0-9._-]+))(?:\s*:\s*([0-9]{1,5}))?")
_VIA = re.compile(rf"SIP\s*/\s*[0-9.]+\s*/\s*({TOKEN})\s+([^;]+)(.*)", re.IGNORECASE | re.DOTALL)
_SCHEME = re.compile(r"[A-Za-z][A-Za-z0-9+.-]*")
_NUMBER = re.compile(r"0*([0-9]{1,10})")


class SipSyntaxError(HearlineError):
    """A message or field that cannot be read. `status` is the response that it earns."""

    def __init__(self, cause: str, status: int = 400) -> None:
        super().__init__(cause)
        self.status = status


def split_list(value: str) -> list[str]:
    """Splits at the commas that stand outside quotes and angle brackets."""
    return [item for part in _LIST_ITEM.findall(value) if (item := part.strip())]


def parse_pairs(parts: list[str]) -> dict[str, str]:
    """Names go to lower case and values lose their quotes; a bare name has the empty value."""
    pairs: dict[str, str] = {}
    for part in parts:
        name, _, value = (text.strip() for text in part.partition("="))
        if name:
            pairs.setdefault(name.lower(), unquoted(value))
    return pairs


def split_parameters(value: str) -> tuple[str, dict[str, str]]:
    """Takes `value;name=x;flag` apart."""
    first, _, rest = value.partition(";")
    return first.strip(), parse_pairs(_PARAMETER.findall(rest))


def parse_number(text: str, what: str) -> int:
    match = _NUMBER.fullmatch(text)
    if not match or int(match[1]) >= 1 << 32:
        raise SipSyntaxError(f"{what} must be a number below 2^32, not {text[:40]!r}")
    return int(match[1])


def quote(text: str) -> str:
    """Any text as a quoted string that stays on its line."""
    return quoted("".join(character if character.isprintable() else " " for character in text))


def _parse_host_port(text: str, what: str) -> tuple[str, int | None]:
    match = _HOST_PORT.fullmatch(text.strip())
    if not match or int(match[3] or 0) > 65535:
        raise SipSyntaxError(f"{what} has the bad host or port {text[:80]!r}")
    return (match[1] or match[2]).lower(), int(match[3] or 0) or None


@dataclass(frozen=True, slots=True)
class Uri:
    """Of a scheme other than sip and sips, only the text and the scheme are kept."""

    text: str
    scheme: str
    user: str = ""
    host: str = ""
    port: int | None = None
    parameters: dict[str, str] = field(default_factory=dict)

    @classmethod
    def parse(cls, text: str) -> "Uri":
        scheme, _, rest = text.partition(":")
        if not (rest and _SCHEME.fullmatch(scheme) and text.isprintable()) or " " in text:
            raise SipSyntaxError(f"{text[:80]!r} is not a URI")
        scheme = scheme.lower()
        if scheme not in ("sip", "sips"):
            return cls(text, scheme)
        user, at, location = rest.rpartition("@")
        # Headers after "?" have no place in a Request-URI or a route (RFC 3261 section 19.1.1).
        location = location.partition("?")[0]
        address, parameters = split_parameters(location)
        host, port = _parse_host_port(address, "a SIP URI")
        bare = f"{scheme}:{user}{at}{location}"
        return cls(bare, scheme, unquote(user.partition(":")[0]), host, port, parameters)

    @property
    def transport(self) -> str:
        return "TLS" if self.scheme == "sips" else self.parameters.get("transport", "udp").upper()


def default_port(transport: str) -> int:
    return 5061 if transport == "TLS" else 5060


@dataclass(frozen=True, slots=True)
class Address:
    """The value of From, To, Contact or a route."""

    uri: Uri
    tag: str

    @classmethod
    def parse(cls, text: str) -> "Address":
        if match := _NAME_ADDRESS.fullmatch(text):
            uri, parameters = match[1].strip(), split_parameters(match[2])[1]
        else:
            uri, parameters = split_parameters(text)
        return cls(Uri.parse(uri), parameters.get("tag", ""))


@dataclass(frozen=True, slots=True)
class Via:
    text: str
    transport: str
    host: str
    port: int | None
    parameters: dict[str, str]

    @classmethod
    def parse(cls, text: str) -> "Via":
        match = _VIA.fullmatch(text)
        if not match:
            raise SipSyntaxError(f"{text[:80]!r} is not a Via")
        host, port = _parse_host_port(match[2], "Via")
        return cls(text, match[1].upper(), host, port, split_parameters(match[3])[1])

    @property
    def branch(self) -> str:
        return self.parameters.get("branch", "")

    def stamped(self, host: str, port: int) -> str:
        """The Via with the address that its request really came from (section 18.2.1, RFC 3581)."""
        parts = [
            part
            for part in _PARAMETER.findall(self.text)
            if part.partition("=")[0].strip().lower() not in ("received", "rport")
        ]
        if "rport" in self.parameters:
            parts += [f"received={host}", f"rport={port}"]
        elif host != self.host:
            parts.append(f"received={host}")
        return ";".join(parts)
