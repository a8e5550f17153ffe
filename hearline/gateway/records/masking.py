"""Takes out of a record's text what plainly is a secret, or may be a caller's words."""

import re
from collections.abc import Mapping
from itertools import islice

from hearline.grammar.builtins.cards import passes_luhn
from hearline.mrcp.wire.messages import one_line
from hearline.redaction import redact_text, without_password

MASK = "***"
MAX_VENDOR_PARAMETERS = 64
_MAX_BYTES = 256
_SECRET_NAME = re.compile(
    r"passw|pwd|passcode|passphrase|secret|token|credential|authoriz|cookie|signature|swi.vars|cvv|cvc"
    r"|(api|access|private|subscription).?key|card.?(n[ou]|exp)|credit.?card|acc(oun)?t.?n[ou]"
    r"|^pass$|(?<![a-z])(pin|pan|ssn|otp|dob|key|auth|card|account|iban)(?![a-z])"
)
_SECRET_VALUE = re.compile(r"\b(Bearer|Basic) \S+|\beyJ[\w-]+\.[\w.-]+")
_PAIR = re.compile(r"(?<![\w.-])([\w.-]++)=[^\s;,&|]*+")
_CARD = re.compile(r"(?<![0-9A-Za-z.])(?<![0-9]-)[2-6](?:[ -]?[0-9]){12,18}(?![0-9A-Za-z])")
_QUOTED = re.compile(r"""(?<!\w)('(?:[^'\\]|\\.)*+'?|"(?:[^"\\]|\\.)*+"?)""")


def masked(text: str) -> str:
    if not text:
        return text
    text = _SECRET_VALUE.sub(MASK, redact_text(text[: 4 * _MAX_BYTES]))
    text = _CARD.sub(lambda found: MASK if passes_luhn(re.sub("[ -]", "", found[0])) else found[0], text)
    text = _PAIR.sub(lambda found: f"{found[1]}={MASK}" if _is_secret(found[1]) else found[0], text)
    return one_line(text, _MAX_BYTES)


def masked_parameters(parameters: Mapping[str, str]) -> dict[str, str]:
    return {
        masked(name): MASK if _is_secret(name) else masked(value)
        for name, value in islice(parameters.items(), MAX_VENDOR_PARAMETERS)
    }


def without_quotations(message: str) -> str:
    """A message may quote a grammar, and a grammar may be made of one customer's data."""
    return _QUOTED.sub("'...'", message)


def base_uri(uri: str, hidden: str = "") -> str:
    """With only the query that a grammar's scripts read, less the keys in `swirec_sensitive_query_keys`."""
    is_builtin = uri[:8].lower() == "builtin:"
    address, _, query = without_password(uri).partition("?")
    kept = [
        pair
        for pair in re.split("[;&]", query)
        if pair
        and (is_builtin or pair.startswith("SWI_vars."))
        and pair.partition("=")[0] not in hidden.split()
    ]
    address = address if is_builtin else re.sub(r";[^/;=]*+=[^/]*+", "", address)
    return f"{address}?{';'.join(kept)}" if kept else address


def _is_secret(name: str) -> bool:
    return bool(_SECRET_NAME.search(re.sub(r"(?<=[a-z])(?=[A-Z])", "_", name).lower()))
