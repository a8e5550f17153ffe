"""The query of a builtin's URI."""

import re
from collections.abc import Callable
from decimal import Decimal
from difflib import get_close_matches
from urllib.parse import unquote

from hearline.grammar.errors import GrammarError, GrammarWarning, excerpt
from hearline.languages import DEFAULT_LANGUAGE, find_language, names_language
from hearline.languages.phrasing import MAX_LENGTH, UNBOUNDED, BuiltinPhrasings, Lengths

_HARMLESS = re.compile(r"(min|max|granularity)expected|nondigitstylepenalty|(swi|swirec|swiep)[._].+|swi_\w+")
"""Nuance's hints and tuning, which rule no answer in or out."""
_REGION = re.compile(r"\s*[A-Za-z]+(?:[-_][A-Za-z]{4})?[-_]([A-Za-z]{2}|[0-9]{3})\b")
_ALIASES = {"dtmfyes": "y", "dtmfno": "n"}


class Parameters:
    def __init__(self, uri: str, query: str, language: str | None, *, dtmf: bool) -> None:
        self.uri = uri
        self.dtmf = dtmf
        self._unread: dict[str, str] = {}
        self._known: list[str] = []
        self._warnings: list[str] = []
        for pair in filter(str.strip, re.split("[;&]", query)):
            name, _, value = (unquote(part).strip() for part in pair.partition("="))
            name = name.lower().removeprefix("swi_vars.")
            name = _ALIASES.get(name, name)
            if self._unread.setdefault(name, value) != value:
                raise self.error(f"the parameter {excerpt(name)} is given twice")
        if "entries" in self._unread:
            # Ignoring it would accept strings that the application has ruled out.
            raise self.error("the parameter 'entries' is not supported; list the entries in a grammar")
        tag = self._tag = self._unread.get("language") or language or ""
        self.language = find_language(tag) or DEFAULT_LANGUAGE
        region = _REGION.match(tag) or _REGION.match(self.language.tag)
        self.region = region[1].upper() if region else ""

    @property
    def phrasings(self) -> BuiltinPhrasings:
        if not self.language.builtins:
            raise self.error(f"{self.language.name} has no spoken builtins, only those for DTMF")
        if names_language(self._tag) and not find_language(self._tag):
            # Not an error: the recognizer refuses it, with the completion cause for languages.
            self._warnings = [f"{excerpt(self._tag)} is not installed, so this builtin has English words"]
        return self.language.builtins

    def error(self, cause: str) -> GrammarError:
        return GrammarError(cause, self.uri)

    def finish(self) -> tuple[GrammarWarning, ...]:
        """Refuses what nothing has read: `lenght=4`, if ignored, would let any length through."""
        for name in self._unread:
            if not _HARMLESS.fullmatch(name):
                meant = get_close_matches(name, self._known, 1)
                hint = f"did you mean {meant[0]}?" if meant else f"it takes {', '.join(self._known)}"
                raise self.error(f"this builtin has no parameter {excerpt(name)}; {hint}")
        causes = [*self._warnings, *(f"the parameter {excerpt(name)} is ignored" for name in self._unread)]
        return tuple(GrammarWarning(cause, self.uri) for cause in causes)

    def text(self, name: str, pattern: str, description: str) -> str | None:
        self._known.append(name)
        value = self._unread.pop(name, None)
        if value is not None and not re.fullmatch(pattern, value):
            raise self.error(f"{name} must be {description}, not {excerpt(value)}")
        return value

    def lengths(self, shortest: int = 1) -> Lengths | None:
        """From `length`, `minlength` and `maxlength`; None if none is given."""
        exact = self.text("length", r"[0-9]+([+ ,][0-9]+)*", "a whole number, or several joined by +")
        least, most = (self.text(name, "[0-9]+", "a whole number") for name in ("minlength", "maxlength"))
        listed = [int(each) for each in re.findall("[0-9]+", exact or "")]
        if any(each > MAX_LENGTH for each in (*listed, int(least or 0), int(most or 0))):
            raise self.error(f"a length is past the limit of {MAX_LENGTH}")
        if 0 in listed or (most and not int(most)):
            raise self.error("a length must be at least 1")
        if exact and (least or most):
            raise self.error("length conflicts with minlength and maxlength; give one or the other")
        if not (least or most):
            return frozenset(listed) or None
        last = int(most or UNBOUNDED)
        first = max(int(least), 1) if least else min(shortest, last)
        if first > last:
            raise self.error(f"minlength {first} is greater than maxlength {last}")
        return range(first, last + 1)

    def allowed(self, pattern: str, description: str) -> Callable[[str], bool]:
        """A test of figures against Nuance's `minallowed` and `maxallowed`."""
        least = Decimal(self.text("minallowed", pattern, description) or "-Infinity")
        most = Decimal(self.text("maxallowed", pattern, description) or "Infinity")
        if least > most:
            raise self.error("minallowed is greater than maxallowed")
        return lambda figures: least <= Decimal(figures) <= most
