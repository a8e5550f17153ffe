"""Finds the variables that were meant as settings and name none. A misspelt guard would leave it open."""

import difflib
import os
import re
from collections.abc import Collection

_PREFIX = "HEARLINE_"
_READ_ELSEWHERE = ("HEARLINE_CONFIG", "HEARLINE_CALL_PASSWORD", "HEARLINE_MODELS")
_GUARDS = ("HEARLINE_ALLOW", "HEARLINE_CONFIG", "HEARLINE_HTTP__TOKEN", "HEARLINE_SIP__USERS")
# Kubernetes sets these in every pod, for a service whose name begins with ours.
_SERVICE_LINK = re.compile(r"\w*_(SERVICE_HOST|SERVICE_PORT\w*|PORT_\d+_\w+)=.*|\w*_PORT=(tcp|udp)://.*")
_LIKENESS, _LIKENESS_WITHOUT_PREFIX = 0.7, 0.9


def unknown_variables(settings: Collection[str]) -> dict[str, str | None]:
    """Each with the variable that it resembles, if any. `settings` has the dotted name of every setting."""
    known = {_PREFIX + name.upper().replace(".", "__") for name in settings} | set(_READ_ELSEWHERE)
    # pydantic reads these, and itself refuses what a section lacks.
    sections = {_PREFIX + name.partition(".")[0].upper() for name in settings if "." in name}
    unknown: dict[str, str | None] = {}
    for variable, value in os.environ.items():
        name = variable.upper()
        if not value or name in known or name.partition("__")[0] in sections:
            continue
        if not name.startswith(_PREFIX):
            if meant := _guard_like(name):
                unknown[variable] = meant
        elif not _SERVICE_LINK.fullmatch(f"{name}={value}"):
            unknown[variable] = _setting_like(name, known)
    return unknown


def _guard_like(name: str) -> str | None:
    """For a slip in the prefix itself. Other programs' variables must pass, so it has to be very close."""
    for part in (name, name.rpartition("__")[0]):
        if close := difflib.get_close_matches(part, _GUARDS, 1, _LIKENESS_WITHOUT_PREFIX):
            return close[0] + name.removeprefix(part)
    return None


def _setting_like(name: str, known: Collection[str]) -> str | None:
    if user := re.fullmatch(r"HEARLINE_+SIP_+USERS?_+(.+)", name):
        return f"HEARLINE_SIP__USERS__{user[1]}"
    by_letters = {_letters(each): each for each in known}
    close = difflib.get_close_matches(_letters(name), by_letters, 1, _LIKENESS)
    if re.match("AL+OW", _letters(name)) and not (close and "ALLOW" in close[0]):
        return "HEARLINE_ALLOW"  # as in ALLOWED_NETWORKS
    return by_letters[close[0]] if close else _guard_like(name)


def _letters(variable: str) -> str:
    return variable.removeprefix(_PREFIX).replace("_", "")
