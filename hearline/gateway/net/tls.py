"""The server's certificate, for SIP and MRCP over TLS."""

import hashlib
import re
import ssl
from dataclasses import dataclass

from hearline.errors import HearlineError
from hearline.gateway.config.settings import Tls

_CERTIFICATE = re.compile(r"-----BEGIN CERTIFICATE-----.*?-----END CERTIFICATE-----", re.DOTALL)


class CertificateError(HearlineError):
    """The certificate or its key cannot be used."""


@dataclass(frozen=True, slots=True)
class Identity:
    context: ssl.SSLContext
    fingerprint: str
    """The value of SDP's fingerprint attribute (RFC 4572 section 5)."""


def load_identity(settings: Tls) -> Identity | None:
    if settings.certificate is None:
        return None
    for path in filter(None, (settings.certificate, settings.key, settings.client_ca)):
        try:
            path.open("rb").close()
        except OSError as error:
            raise CertificateError(f"cannot read {path}: {error.strerror}") from None
    first = _CERTIFICATE.search(settings.certificate.read_text("latin-1"))
    if first is None:
        raise CertificateError(f"{settings.certificate} holds no PEM certificate")
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.minimum_version = ssl.TLSVersion.TLSv1_2
    try:
        # Without a password, OpenSSL would ask for one on the terminal.
        context.load_cert_chain(settings.certificate, settings.key, password="")
    except ssl.SSLError as error:
        raise CertificateError(
            f"{settings.key or settings.certificate} does not hold the certificate's key as unencrypted PEM"
        ) from error
    if settings.client_ca:
        try:
            context.load_verify_locations(settings.client_ca)
        except ssl.SSLError as error:
            raise CertificateError(f"{settings.client_ca} holds no PEM certificate") from error
        context.verify_mode = ssl.CERT_REQUIRED
    digest = hashlib.sha256(ssl.PEM_cert_to_DER_cert(first[0])).digest()
    return Identity(context, "SHA-256 " + digest.hex(":").upper())
