"""The server's certificate, for SIP and MRCP over TLS."""

import hashlib
import re
import ssl
from dataclasses import dataclass
from pathlib import Path

from hearline.errors import HearlineError

_CERTIFICATE = re.compile(r"-----BEGIN CERTIFICATE-----.*?-----END CERTIFICATE-----", re.DOTALL)


class CertificateError(HearlineError):
    """The certificate or its key cannot be used."""


@dataclass(frozen=True, slots=True)
class Identity:
    context: ssl.SSLContext
    fingerprint: str
    """The value of SDP's fingerprint attribute (RFC 4572 section 5)."""


def load_identity(certificate: Path | None, key: Path | None, client_ca: Path | None) -> Identity | None:
    if certificate is None:
        return None
    for path in filter(None, (certificate, key, client_ca)):
        try:
            path.open("rb").close()
        except OSError as error:
            raise CertificateError(f"cannot read {path}: {error.strerror}") from None
    first = _CERTIFICATE.search(certificate.read_text("latin-1"))
    if first is None:
        raise CertificateError(f"{certificate} holds no PEM certificate")
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.minimum_version = ssl.TLSVersion.TLSv1_2
    try:
        # Without a password, OpenSSL would ask for one on the terminal.
        context.load_cert_chain(certificate, key, password="")
    except ssl.SSLError as error:
        raise CertificateError(
            f"{key or certificate} does not hold the certificate's key as unencrypted PEM"
        ) from error
    if client_ca:
        try:
            context.load_verify_locations(client_ca)
        except ssl.SSLError as error:
            raise CertificateError(f"{client_ca} holds no PEM certificate") from error
        context.verify_mode = ssl.CERT_REQUIRED
    digest = hashlib.sha256(ssl.PEM_cert_to_DER_cert(first[0])).digest()
    return Identity(context, "SHA-256 " + digest.hex(":").upper())
