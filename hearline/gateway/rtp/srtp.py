"""SRTP (RFC 3711), with keys from the SDP's crypto attribute (RFC 4568)."""

import base64
import contextlib
import re
import secrets
from dataclasses import dataclass, field
from typing import NamedTuple

import pylibsrtp
from pylibsrtp import Policy

from hearline.gateway.rtp.packet import RtpError, RtpPacket


class Suite(NamedTuple):
    profile: int
    """libsrtp's."""
    secret_bytes: int
    """Of master key and salt."""
    bytes_after_mki: int
    """The HMAC follows the MKI, but GCM's tag is part of the ciphertext (RFC 7714 section 8.2)."""


SUITES = {
    "AES_CM_128_HMAC_SHA1_80": Suite(Policy.SRTP_PROFILE_AES128_CM_SHA1_80, 30, 10),
    "AES_CM_128_HMAC_SHA1_32": Suite(Policy.SRTP_PROFILE_AES128_CM_SHA1_32, 30, 4),
    "AEAD_AES_128_GCM": Suite(Policy.SRTP_PROFILE_AEAD_AES_128_GCM, 28, 0),
    "AEAD_AES_256_GCM": Suite(Policy.SRTP_PROFILE_AEAD_AES_256_GCM, 44, 0),
}
MAX_MASTER_KEYS = 16

_MAX_MKI_BYTES = 128  # RFC 4568 section 6.1
_MKI = re.compile(r"([0-9]{1,309}):([0-9]{1,3})")
_REPLAY_WINDOW = 1024
_ROLLOVER_STEP = 4096


@dataclass(frozen=True, slots=True)
class MasterKey:
    secret: bytes = field(repr=False)
    mki: bytes = b""
    """The master key identifier that each of its packets carries, if any."""

    @classmethod
    def parse(cls, text: str, suite: str) -> "MasterKey":
        """From `inline:KEY[|LIFETIME][|MKI:LENGTH]`."""
        method, _, value = text.partition(":")
        if method.lower() != "inline":
            raise RtpError("the SRTP key must be inline")
        encoded, *options = value.split("|")
        try:
            secret = base64.b64decode(encoded + "=" * (-len(encoded) % 4), validate=True)
        except ValueError:
            raise RtpError("the SRTP key is not base64") from None
        if len(secret) != (needed := SUITES[suite].secret_bytes):
            raise RtpError(f"{suite} needs {needed} bytes of key and salt, not {len(secret)}")
        return cls(secret, next((_parse_mki(option) for option in options if ":" in option), b""))

    def text(self) -> str:
        mki = f"|{int.from_bytes(self.mki)}:{len(self.mki)}" if self.mki else ""
        return f"inline:{base64.b64encode(self.secret).decode()}{mki}"


def _parse_mki(text: str) -> bytes:
    found = _MKI.fullmatch(text)
    if not found or not 0 < int(found[2]) <= _MAX_MKI_BYTES or int(found[1]) >= 256 ** int(found[2]):
        raise RtpError(f"an SRTP MKI must be a number and the 1 to {_MAX_MKI_BYTES} bytes that it fits in")
    return int(found[1]).to_bytes(int(found[2]))


@dataclass(frozen=True, slots=True)
class SrtpKey:
    """One crypto attribute."""

    tag: str
    suite: str
    secret: bytes = field(repr=False)
    mki: bytes = b""
    spares: tuple[MasterKey, ...] = ()
    """Further master keys, to which the sender may change by their MKIs."""

    @classmethod
    def generate(cls, suite: str = "AES_CM_128_HMAC_SHA1_80", tag: str = "1") -> "SrtpKey":
        return cls(tag, suite, secrets.token_bytes(SUITES[suite].secret_bytes))

    @classmethod
    def parse(cls, attribute: str) -> "SrtpKey":
        """Read the value of `a=crypto`. Raises RtpError for one that we cannot use."""
        fields = attribute.split()
        if len(fields) < 3 or not (fields[0].isascii() and fields[0].isdigit()):
            raise RtpError("a crypto attribute needs a tag, a suite and a key")
        tag, suite, listed = fields[0], fields[1].upper(), fields[2].removesuffix(";").split(";")
        if suite not in SUITES:
            raise RtpError(f"the SRTP suite is not one of {', '.join(SUITES)}")
        # Section 6.3.7: a parameter is binding unless it starts with a dash. WSH is only a hint.
        if any(not parameter.upper().startswith(("-", "WSH=")) for parameter in fields[3:]):
            raise RtpError("SRTP session parameters are not supported")
        if len(listed) > MAX_MASTER_KEYS:
            raise RtpError(f"a crypto attribute has more than {MAX_MASTER_KEYS} keys")
        first, *spares = keys = [MasterKey.parse(text, suite) for text in listed]
        if len({key.mki for key in keys if len(key.mki) == len(first.mki)}) < len(keys):
            raise RtpError("each of several SRTP keys needs its own MKI, and all of one length")
        return cls(tag, suite, first.secret, first.mki, tuple(spares))

    @property
    def master_keys(self) -> tuple[MasterKey, ...]:
        return MasterKey(self.secret, self.mki), *self.spares

    def attribute(self) -> str:
        return f"{self.tag} {self.suite} {';'.join(key.text() for key in self.master_keys)}"


def _session(suite: str, secret: bytes, direction: int) -> pylibsrtp.Session:
    policy = Policy(secret, direction, srtp_profile=SUITES[suite].profile)
    policy.window_size = _REPLAY_WINDOW
    return pylibsrtp.Session(policy)


class SrtpSender:
    """For our own keys, which have no MKI."""

    def __init__(self, key: SrtpKey) -> None:
        self._session = _session(key.suite, key.secret, Policy.SSRC_ANY_OUTBOUND)

    def protect(self, packet: bytes) -> bytes:
        return self._session.protect(packet)


class SrtpReceiver:
    """pylibsrtp knows no MKI. The MKI is not authenticated, so it is cut out here and picks a session."""

    def __init__(self, key: SrtpKey) -> None:
        self.key = key
        self._sessions = {
            each.mki: _session(key.suite, each.secret, Policy.SSRC_ANY_INBOUND) for each in key.master_keys
        }
        self._senders = {
            each.mki: _session(key.suite, each.secret, Policy.SSRC_ANY_OUTBOUND)
            for each in (key.master_keys if key.spares else ())
        }
        self._shared_at: tuple[int, int] | None = None

    def has_keys_of(self, other: SrtpKey) -> bool:
        return (self.key.suite, self.key.master_keys) == (other.suite, other.master_keys)

    def unprotect(self, datagram: bytes) -> bytes:
        mki = b""
        if self.key.mki:
            end = len(datagram) - SUITES[self.key.suite].bytes_after_mki
            start = end - len(self.key.mki)
            mki, datagram = datagram[start:end], datagram[:start] + datagram[end:]
        if mki not in self._sessions:
            raise RtpError("SRTP: the packet has none of the MKIs in the SDP")
        try:
            packet = self._sessions[mki].unprotect(datagram)
        except (pylibsrtp.Error, ValueError) as error:
            raise RtpError(f"SRTP: {error}") from None
        if self._senders:
            self._share_rollover(RtpPacket.parse(packet), mki)
        return packet

    def _share_rollover(self, packet: RtpPacket, used_mki: bytes) -> None:
        """The rollover counter runs on through a change of master key (RFC 3711 section 3.3.1).

        pylibsrtp cannot set it, so the sessions of unused keys follow the stream by an empty packet at times.
        """
        if (position := (packet.ssrc, packet.sequence // _ROLLOVER_STEP)) != self._shared_at:
            self._shared_at = position
            empty = RtpPacket(0, packet.sequence, 0, packet.ssrc, b"").to_bytes()
            for mki, sender in self._senders.items():
                with contextlib.suppress(pylibsrtp.Error):  # too late to count
                    protected = sender.protect(empty)
                    if mki != used_mki:
                        self._sessions[mki].unprotect(protected)
