"""Everything that an operator can set. Times are seconds.

The fields' docstrings are the text of docs/settings.md: after a change, run `python -m docs.generate`.
"""

import re
import socket
from dataclasses import replace
from ipaddress import ip_address, ip_network
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    PlainValidator,
    SecretStr,
    ValidationInfo,
    ValidatorFunctionWrapHandler,
    field_validator,
    model_validator,
)
from pydantic_settings import BaseSettings, SettingsConfigDict

from hearline.codecs import CODECS, CodecError, codec_named
from hearline.errors import HearlineError
from hearline.gateway.config.http import Features, HttpOptions
from hearline.gateway.config.records import Records
from hearline.gateway.config.synthesis import Synthesis
from hearline.gateway.config.time_zone import checked_zone
from hearline.gateway.config.values import Count, Port, Seconds, Section, listed
from hearline.gateway.fetch import FetchPolicy
from hearline.gateway.net.sockets import Network, plain_host
from hearline.gateway.rtp.receiver import Tones
from hearline.gateway.sip.options import SipOptions
from hearline.grammar.semantics import ScriptLimits
from hearline.mrcp.speechrecog.settings import ChannelSettings
from hearline.mrcp.wire.framer import MAX_MESSAGE_BYTES
from hearline.recognizer.thresholds import SecondPassMode
from hearline.transcode.methods import DEFAULT_METHODS, Concealment, Methods, Route, Suppression

VERSION = 1
MAX_WORKERS = 128
_SIP = SipOptions()
_PRIVATE = "127.0.0.0/8 10.0.0.0/8 172.16.0.0/12 192.168.0.0/16 100.64.0.0/10 ::1 fc00::/7"


class PortRange(NamedTuple):
    first: int
    last: int

    @property
    def even_ports(self) -> range:
        """Those that have the next one in the range as well."""
        return range(self.first + self.first % 2, self.last, 2)


def _from_text(name: str, value: Any) -> Any:
    """Reads the values that pydantic does not make of a string by itself."""
    if isinstance(value, dict):
        return {key: _from_text(key, item) for key, item in value.items()}
    if isinstance(value, str) and name in ("flows", "file_roots", "allowed_hosts", "allowed_origins"):
        return [item.strip() for item in value.split(",") if item.strip()]
    return int(value) if name == "confidence_scale" and value in ("1", "100") else value


def _port_range(value: Any) -> PortRange:
    text = "-".join(map(str, value)) if isinstance(value, list | tuple) else str(value)
    match = re.fullmatch(r"\s*([0-9]{1,5})\s*[-:\u2013]\s*([0-9]{1,5})\s*", text)
    if not match:
        raise ValueError("must be a range such as 10000-20000")
    first, last = int(match[1]), int(match[2])
    if not 0 < first + first % 2 < last <= 65535:
        raise ValueError("must lie in 1-65535 and hold an even port and the one after it")
    return PortRange(first, last)


def _bind_address(host: str) -> str:
    try:
        found = socket.getaddrinfo(host.strip().strip("[]"), None, type=socket.SOCK_DGRAM)
    except (OSError, UnicodeError):
        raise ValueError(f"{host!r} is not an IP address or a name that resolves") from None
    return min((str(entry[4][0]) for entry in found), key=lambda address: ":" in address)


def _public_address(host: str) -> str | None:
    host = plain_host(host.strip().strip("[]"))
    is_name = re.fullmatch(r"[A-Za-z0-9_.-]*", host)
    try:
        if (is_name and host != "0.0.0.0") or not ip_address(host).is_unspecified:
            return host or None
    except ValueError:
        pass
    raise ValueError("must be the IP address or name by which clients reach this server, without a port")


def _network(value: Any) -> Network:
    return ip_network(str(value).strip(), strict=False)


Paths = Annotated[tuple[Path, ...], BeforeValidator(lambda paths: _from_text("flows", paths))]
Networks = Annotated[tuple[Annotated[Network, PlainValidator(_network)], ...], BeforeValidator(listed)]


class Limits(Section):
    calls: Count = 2000
    """Further calls get 503. The default is for each worker; a number that you set is for all."""
    connections: Count = 4096
    """MRCP and RTSP connections together, and as many for SIP. Counted as `limits.calls` is."""
    message_bytes: Count = MAX_MESSAGE_BYTES
    """A larger MRCP request gets 504."""
    message_seconds: Seconds = 60
    """For one message or TLS handshake to arrive, and for a client to read its answers."""
    connect_seconds: Seconds = 60
    """For a call to open its MRCP connection."""
    disconnect_seconds: Seconds = 2
    """For BYE to follow the close of a call's MRCP connection. UniMRCP closes first."""
    idle_call_seconds: Seconds = 4 * 3600
    """A call with no MRCP, RTP or RTCP is then hung up. PBXs send nothing between recognitions."""
    idle_connection_seconds: Seconds = 300
    """An MRCP connection that no call uses is then closed."""
    drain_seconds: Annotated[float, Field(ge=0)] = 120
    """How long a stopping server waits for calls to end."""
    reserve_seconds: Annotated[float, Field(ge=0)] = 30
    """After so long with no request, a call counts as a fifth of a speaking one."""
    retry_after_seconds: Count = 5
    """The Retry-After of a 503."""


class Rtp(Section):
    codecs: Annotated[tuple[str, ...], BeforeValidator(listed), Field(min_length=1)] = tuple(CODECS)
    """The codecs that may be agreed."""
    allow: Networks = ()
    """Networks that may send RTP and be sent prompts, beside the hosts that a call names."""
    late_seconds: Annotated[float, Field(ge=0, le=1)] = 0.06
    """How long a missing packet is awaited, beyond one packet's time."""
    tones: Tones = "auto"
    """Detect DTMF tones in the audio: `auto`, `always` or `never`."""
    redundancy: bool = True
    """Accept RFC 2198 redundancy, and parity and Reed-Solomon FEC."""
    dsr_codebooks: Path | None = None
    """ETSI's codebooks, without which `dsr-es201108` is not offered."""

    @field_validator("codecs")
    @classmethod
    def _known(cls, names: tuple[str, ...]) -> tuple[str, ...]:
        try:
            return tuple(dict.fromkeys(codec_named(name).name for name in names))
        except CodecError as error:
            raise ValueError(str(error)) from None


class Sip(Section):
    users: dict[str, SecretStr] = {}  # noqa: RUF012 (pydantic copies it)
    """Passwords by user name, as in `HEARLINE_SIP__USERS__IVR`. With any, calls need one."""
    realm: str = _SIP.realm
    """Of a digest challenge."""
    digest_algorithms: Annotated[
        tuple[Literal["MD5", "SHA-256"], ...], BeforeValidator(listed), Field(min_length=1)
    ] = ("MD5", "SHA-256")
    """Offered in this order. Old clients read only the first."""
    session_expires: Annotated[int, Field(ge=0)] = _SIP.session_expires
    """The refresh interval asked of clients: at least 120, or 0 for none."""
    t1: Seconds = _SIP.t1
    """RFC 3261's round-trip estimate."""


class Tls(Section):
    certificate: Path | None = None
    """A PEM chain. It turns on TLS for SIP and MRCP."""
    key: Path | None = None
    """Unencrypted PEM, unless the key is in the certificate's file."""
    client_ca: Path | None = None
    """With it, TLS clients must show a certificate that it signed."""
    sip_port: Port = _SIP.tls_port
    """For SIP over TLS."""
    mrcp_port: Port = 1545
    """For MRCPv2 over TLS."""

    @model_validator(mode="after")
    def _has_certificate(self) -> Self:
        if self.certificate is None and (self.key or self.client_ca):
            raise ValueError("a certificate is needed as well")
        return self


class Advertised(Section):
    """The ports that clients use, where NAT maps them to others. RTP ports must map to themselves."""

    sip_port: Port | None = None
    sip_tls_port: Port | None = None
    mrcp_port: Port | None = None
    mrcp_tls_port: Port | None = None


class Waveforms(Section):
    enabled: bool = True
    """With false, Save-Waveform gives an empty Waveform-URI."""
    directory: Path | None = None
    """Without one, saved audio stays in memory."""
    base_url: Annotated[str, Field(pattern=r"^https?://[!-:=?-~]+$")] | None = None
    """The start of a Waveform-URI, for a reverse proxy."""
    keep_seconds: Seconds = 3600
    """A waveform is then deleted."""
    max_bytes: Count = 256 << 20
    """Of all together. The oldest make room."""
    max_seconds: Seconds = 300
    """Of one waveform. Save-Waveform keeps its end, and a RECORD stops there."""


class DialIn(Section):
    demo: bool = True
    """Answer the user `demo`."""
    max_seconds: Seconds = 3600
    """A phone call is then hung up."""
    transfer_seconds: Seconds = 90
    """For a caller's phone to report how a transfer went."""


class Enrollment(Section):
    enabled: bool = True
    """Allow voice enrollment."""
    store: Path | None = None
    """By default `hearline/enrollments.db` in `XDG_DATA_HOME` or `~/.local/share`."""
    max_bytes: Count = 4 << 30
    """Of the store."""


class SecondPass(Section):
    mode: SecondPassMode = "auto"
    """When a pulled model hears an utterance again: `auto`, `always` or `off`."""
    processes: Annotated[int, Field(ge=1, le=64)] = 1
    """For each worker, up to 64. Give each a core."""
    threads: Annotated[int, Field(ge=1, le=64)] = 1
    """Of each process, up to 64. More answer sooner."""
    deadline: Annotated[Seconds, Field(le=60)] = 2
    """After the end of an utterance. The first pass's result then goes out."""


class Log(Section):
    format: Literal["text", "json"] = "text"
    """`text` or `json`."""
    level: Annotated[
        Literal["debug", "info", "warning", "error"], BeforeValidator(lambda level: str(level).lower())
    ] = "info"
    """`debug`, `info`, `warning` or `error`."""
    results: bool = False
    """Log callers' words and DTMF digits."""


class Settings(BaseSettings):
    model_config = SettingsConfigDict(
        env_prefix="HEARLINE_",
        env_nested_delimiter="__",
        env_ignore_empty=True,
        enable_decoding=False,
        extra="forbid",
        frozen=True,
    )

    version: int = VERSION
    """The format of the file."""
    host: Annotated[str, AfterValidator(_bind_address)] = "127.0.0.1"
    """The address to bind. `0.0.0.0` is all of IPv4, and `::` adds IPv6."""
    advertised_host: Annotated[str, AfterValidator(_public_address)] | None = None
    """The address written in SIP and SDP. By default, the one that faces the client."""
    allow: Networks = tuple(map(ip_network, _PRIVATE.split()))
    """The networks that SIP, RTSP and MRCP may come from."""
    sip_port: Port = _SIP.port
    """For UDP and TCP. Here and below, 0 takes any free port."""
    mrcp_port: Port = 1544
    """For MRCPv2."""
    rtsp_port: Port | None = None
    """For MRCPv1, which is off without it. Clients usually expect 554, 1554 or 4900."""
    http_port: Port = 8080
    """For HTTP."""
    rtp_ports: Annotated[PortRange, PlainValidator(_port_range)] = PortRange(10000, 20000)
    """A stream takes two."""
    workers: Annotated[int, Field(ge=1, le=MAX_WORKERS)] = 1
    """Processes that recognise, up to 128. Give one to each core."""
    features: Features = "auto"
    """`auto`, `decode` to PCM, or `transcode` the codec's parameters."""
    suppression: Suppression = DEFAULT_METHODS.suppression
    """Of steady noise: `off`, `wiener` or `subtraction`."""
    route: Route = DEFAULT_METHODS.route
    """How to transcode: `excitation`, `filter-bank` or `warped-cepstrum`."""
    concealment: Concealment = DEFAULT_METHODS.concealment
    """Of lost packets: `codec`, `repetition`, `linear`, `hermite`, `statistical` or `weighted`."""
    model: Path | None = None
    """A bundle's folder, in place of the shipped model."""
    language_models: Paths = ()
    """Further bundles, each of which takes over the language that it was trained for."""
    time_zone: Annotated[str, AfterValidator(checked_zone)] | None = None
    """Of "today" and the text log, such as `America/Chicago`. By default the system's."""
    flows: Paths = ()
    """The files of dial-in flows."""

    limits: Limits = Limits()
    advertised: Advertised = Advertised()
    sip: Sip = Sip()
    rtp: Rtp = Rtp()
    tls: Tls = Tls()
    mrcp: ChannelSettings = ChannelSettings()
    fetch: FetchPolicy = FetchPolicy()
    scripts: ScriptLimits = ScriptLimits()
    http: HttpOptions = HttpOptions()
    waveforms: Waveforms = Waveforms()
    dial_in: DialIn = DialIn()
    enrollment: Enrollment = Enrollment()
    second_pass: SecondPass = SecondPass()
    synthesis: Synthesis = Synthesis()
    records: Records = Records()
    log: Log = Log()

    @field_validator("version")
    @classmethod
    def _readable(cls, version: int) -> int:
        if version != VERSION:
            raise ValueError(f"this release reads settings of version {VERSION}, not {version}")
        return version

    @field_validator("workers")
    @classmethod
    def _have_ports(cls, workers: int, info: ValidationInfo) -> int:
        if "rtp_ports" in info.data and workers > len(info.data["rtp_ports"].even_ports):
            raise ValueError(
                "each worker needs its own part of rtp_ports, and the range is too small for that"
            )
        return workers

    @field_validator("sip")
    @classmethod
    def _guards_every_port(cls, sip: Sip, info: ValidationInfo) -> Sip:
        if sip.users and info.data.get("rtsp_port") is not None:
            raise ValueError(
                "RTSP has no passwords, so rtsp_port would let in those whom sip.users keeps out"
            )
        return sip

    @field_validator("limits")
    @classmethod
    def _for_all_workers(cls, limits: Limits, info: ValidationInfo) -> Limits:
        unset = {"calls", "connections"} - limits.model_fields_set
        return limits.model_copy(
            update={name: getattr(limits, name) * info.data.get("workers", 1) for name in unset}
        )

    @field_validator("fetch", "http", "mrcp", mode="wrap")
    @classmethod
    def _plain_section(cls, section: Any, validate: ValidatorFunctionWrapHandler) -> Any:
        """These are the plain dataclasses of other layers, with errors of their own."""
        try:
            return validate(_from_text("", section))
        except HearlineError as error:
            raise ValueError(str(error)) from None

    @property
    def methods(self) -> Methods:
        return Methods(self.suppression, self.route, self.concealment)

    def for_worker(self, number: int) -> "Settings":
        """With its own part of the RTP ports. Workers are numbered from 1."""
        ports = self.rtp_ports.even_ports
        own = ports[len(ports) * (number - 1) // self.workers : len(ports) * number // self.workers]
        return self.model_copy(update={"rtp_ports": PortRange(own[0], own[-1] + 1)})

    def http_options(self) -> HttpOptions:
        """Unless `http.host` says otherwise, HTTP listens on `host` if it has a token or that is loopback."""
        host = self.http.host
        if host == HttpOptions().host and (self.http.token or ip_address(self.host).is_loopback):
            host = self.host
        features = self.features if self.http.features == "auto" else self.http.features
        return replace(self.http, host=host, features=features)
