"""SRTP (RFC 3711), with keys from the SDP's crypto attribute (RFC 4568)."""

import base64
import secrets
from dataclasses import dataclass, field

import pylibsrtp
from pylibsrtp import Policy

from hearline.gateway.rtp.packet import RtpError

SUITES = {
    # libsrtp's profile, and the bytes of master key and salt
    "AES_CM_128_HMAC_SHA1_80": (Policy.SRTP_PROFILE_AES128_CM_SHA1_80, 30),
    "AES_CM_128_HMAC_SHA1_32": (Policy.SRTP_PROFILE_AES128_CM_SHA1_32, 30),
    "AEAD_AES_128_GCM": (Policy.SRTP_PROFILE_AEAD_AES_128_GCM, 28),
    "AEAD_AES_256_GCM": (Policy.SRTP_PROFILE_AEAD_AES_256_GCM, 44),
}
_REPLAY_WINDOW = 1024


@dataclass(frozen=True, slots=True)
class SrtpKey:
    tag: str
    suite: str
    secret: bytes = field(repr=False)

    @classmethod
    def generate(cls, suite: str = "AES_CM_128_HMAC_SHA1_80", tag: str = "1") -> "SrtpKey":
        return cls(tag, suite, secrets.token_bytes(SUITES[suite][1]))

    @classmethod
    def parse(cls, attribute: str) -> "SrtpKey":
        """Read the value of `a=crypto`. Raises RtpError for one that we cannot use."""
        fields = attribute.split()
        if len(fields) < 3 or not (fields[0].isascii() and fields[0].isdigit()):
            raise RtpError("a crypto attribute needs a tag, a suite and a key")
        tag, suite, key = fields[0], fields[1].upper(), fields[2]
        if suite not in SUITES:
            raise RtpError(f"the SRTP suite is not one of {', '.join(SUITES)}")
        # Section 6.3.7: a parameter is binding unless it starts with a dash. WSH is only a hint.
        if any(not parameter.upper().startswith(("-", "WSH=")) for parameter in fields[3:]):
            raise RtpError("SRTP session parameters are not supported")
        method, _, value = key.partition(":")
        if method.lower() != "inline" or ":" in value:
            raise RtpError("the SRTP key must be one inline key without an MKI")
        encoded = value.partition("|")[0]
        try:
            secret = base64.b64decode(encoded + "=" * (-len(encoded) % 4), validate=True)
        except ValueError:
            raise RtpError("the SRTP key is not base64") from None
        if len(secret) != SUITES[suite][1]:
            raise RtpError(f"{suite} needs {SUITES[suite][1]} bytes of key and salt, not {len(secret)}")
        return cls(tag, suite, secret)

    def attribute(self) -> str:
        return f"{self.tag} {self.suite} inline:{base64.b64encode(self.secret).decode()}"


def _session(key: SrtpKey, direction: int) -> pylibsrtp.Session:
    policy = Policy(key.secret, direction, srtp_profile=SUITES[key.suite][0])
    policy.window_size = _REPLAY_WINDOW
    return pylibsrtp.Session(policy)


class SrtpSender:
    def __init__(self, key: SrtpKey) -> None:
        self._session = _session(key, Policy.SSRC_ANY_OUTBOUND)

    def protect(self, packet: bytes) -> bytes:
        return self._session.protect(packet)


class SrtpReceiver:
    def __init__(self, key: SrtpKey) -> None:
        self.key = key
        self._session = _session(key, Policy.SSRC_ANY_INBOUND)

    def unprotect(self, datagram: bytes) -> bytes:
        try:
            return self._session.unprotect(datagram)
        except (pylibsrtp.Error, ValueError) as error:
            raise RtpError(f"SRTP: {error}") from None
