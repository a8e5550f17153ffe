"""The `builtin:` grammars: URIs, parameters, results and DTMF. Their words are in `languages`."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from hearline.grammar.builtins import amounts, boolean, cards, dates, nuance, strings
from hearline.grammar.builtins.parameters import Parameters
from hearline.grammar.errors import GrammarError, GrammarWarning, excerpt
from hearline.languages.phrasing import Phrasing

__all__ = ["TYPES", "Builtin", "builtin"]

TYPES: dict[str, Callable[[Parameters], Phrasing[Any]]] = {
    "alphanum": strings.alphanum,
    "boolean": boolean.boolean,
    "ccexpdate": cards.expiry,
    "creditcard": cards.card_number,
    "currency": amounts.currency,
    "date": dates.date,
    "digits": strings.digits,
    "number": amounts.number,
    "phone": strings.phone,
    "time": dates.time,
    "zipcode": strings.zipcode,
}
_ALL_TYPES = TYPES | {"transcribe": lambda _: Phrasing("$VOID", {}, " ".join)}
"""That one has no sentences of its own: see grammar/transcription.py."""
_ALIASES = {"alphanumeric": "alphanum", "alphanum_lc": "alphanum", "digit": "digits"}
_MAX_URI_LENGTH = 2048
_URI = re.compile(
    r"builtin:/*(?:(?P<family>grammar|speech|voice|dtmf)/)?(?P<type>[^?;#]*)[?;]?(?P<query>[^#]*)(?:#.*)?",
    re.IGNORECASE | re.DOTALL,
)


@dataclass(frozen=True, slots=True)
class Builtin:
    name: str
    """The type, which is also the name of the root rule."""
    mode: Literal["voice", "dtmf"]
    abnf: str
    meaning: Callable[[Sequence[str]], Any]
    """Takes a sentence of the grammar. None vetoes it: there is no such date, or the checksum fails."""
    warnings: tuple[GrammarWarning, ...] = ()
    language: str | None = None
    """The one that its URI asks for. Without one, the request's language applies."""


def builtin(uri: str, language: str | None = None) -> Builtin:
    """The grammar that a URI such as `builtin:dtmf/digits?length=4` names, in its language or this."""
    if len(uri) > _MAX_URI_LENGTH:
        raise GrammarError(f"the URI {excerpt(uri)} is longer than the limit of {_MAX_URI_LENGTH} characters")
    parts = _URI.fullmatch(uri.strip())
    if parts is None:
        raise GrammarError("not a builtin: URI", uri)
    name = parts["type"].lower().rstrip("/")
    name = _ALIASES.get(name, name)
    if name not in _ALL_TYPES:
        raise GrammarError(f"there is no builtin {excerpt(name)}; the types are {', '.join(_ALL_TYPES)}", uri)
    parameters = Parameters(uri, parts["query"], language, dtmf=(parts["family"] or "").lower() == "dtmf")
    if name == "transcribe" and parameters.dtmf:
        raise GrammarError("transcribe is for speech, not for DTMF", uri)
    root, rules, meaning = _ALL_TYPES[name](parameters)
    is_allowed = nuance.constraint(name, parameters)
    asked = parameters.text("language", "[A-Za-z]{2,3}([-_][A-Za-z0-9]{1,8})*", "a language tag")

    def allowed_meaning(tokens: Sequence[str]) -> Any:
        found = meaning([token.lower() for token in tokens])
        return found if found is not None and is_allowed(found) else None

    declaration = "mode dtmf" if parameters.dtmf else f"language {parameters.language.tag}"
    lines = ["#ABNF 1.0 UTF-8", declaration, f"root ${name}", f"public ${name} = {root}"]
    lines += [f"${rule} = {expansion}" for rule, expansion in _reachable(root, rules).items()]
    return Builtin(
        name,
        "dtmf" if parameters.dtmf else "voice",
        "".join(f"{line};\n" for line in lines),
        allowed_meaning,
        parameters.finish(),
        asked.replace("_", "-") if asked else None,
    )


def _reachable(root: str, rules: dict[str, str]) -> dict[str, str]:
    """Types draw on shared tables of rules, and need not pay for those that they leave."""
    found: dict[str, str] = {}
    pending = [root]
    while pending:
        for name in re.findall(r"\$(\w+)", pending.pop()):
            if name not in ("NULL", "VOID") and name not in found:
                found[name] = rules[name]
                pending.append(rules[name])
    return found
