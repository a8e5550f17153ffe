"""One document's rules and declarations, with the checks that all formats share."""

import math
import re
from dataclasses import dataclass, field
from typing import Literal

from hearline.grammar import limits, token_languages
from hearline.grammar.documents import Document
from hearline.grammar.errors import GrammarError, GrammarWarning, excerpt
from hearline.grammar.model import GARBAGE, NULL, SPECIAL_RULES, Expansion, Reference, Rule, choice, repeat
from hearline.grammar.nuance_parameters import NuanceParameters, ParameterError, combined, read_parameter
from hearline.grammar.tree import Origin, Syntax, Tag
from hearline.grammar.words import HESITATIONS, dtmf_digits

_COUNTS = re.compile(r"\s*+([0-9]++)\s*+(?:(-)\s*+([0-9]++)?\s*+)?")
_DECIMAL = re.compile(r"[0-9]+(?:\.[0-9]*)?|\.[0-9]+")
_RULE_NAME = re.compile(r"[^\W\d]\w*")
# Nuance's names for sounds that are not words. The search lets pauses and noise occur anywhere.
_NOT_WORDS: dict[str, Expansion] = {
    **dict.fromkeys(("@hes@", "@hesitation@"), choice([*HESITATIONS, NULL], ())),
    **dict.fromkeys(("@sil@", "@silence@", "@pause@", "-pau-"), NULL),
    **dict.fromkeys(("@noise@", "@breath@", "@cough@", "@laugh@", "@click@"), NULL),
    **dict.fromkeys(("@reject@", "@garbage@", "@filler@", "@-@"), GARBAGE),
}


@dataclass(eq=False)
class RuleSet:
    """A reader fills this in, then calls `finish`."""

    uri: str
    strict: bool
    syntax: Syntax = "xml"
    mode: Literal["voice", "dtmf"] = "voice"
    language: str | None = None
    has_token_languages: bool = False
    tag_format: str | None = None
    header_tags: list[Tag] = field(default_factory=list)
    root: Reference | None = None
    base: str | None = None
    name: str | None = None
    """JSGF's grammar name."""
    title: str | None = None
    imports: list[tuple[str, int]] = field(default_factory=list)
    lexicon_uris: list[tuple[str, int]] = field(default_factory=list)
    inline_lexicons: list[Document] = field(default_factory=list)
    dictionary_uris: list[tuple[str, int]] = field(default_factory=list)
    """From Nuance's meta, swirec_user_dict_name."""
    displayed: dict[str, str] = field(default_factory=dict)
    dtmf: "RuleSet | None" = None
    """The DTMF rules of a GSL grammar that has words too."""
    only_parameters: bool = False
    parameters: NuanceParameters = field(default_factory=NuanceParameters)
    missing_header: str | None = None
    """The header that it lacks. It may then be any private file, which errors must not quote."""
    rules: dict[str, Rule] = field(default_factory=dict)
    warnings: dict[str, GrammarWarning] = field(default_factory=dict)
    _token_count: int = 0
    _references: list[Reference] = field(default_factory=list)

    @property
    def is_srgs(self) -> bool:
        return self.syntax in ("xml", "abnf")

    def error(self, cause: str, line: int | None = None) -> GrammarError:
        if self.missing_header and " limit of " not in cause:
            advice = f"start it with {self.missing_header} to be told what"
            cause = f"this is not a grammar, or something is wrong here; {advice}"
        return GrammarError(cause, self.uri, line)

    def warn(self, cause: str, line: int | None = None) -> None:
        if len(self.warnings) < limits.WARNINGS:
            self.warnings.setdefault(cause, GrammarWarning(cause, self.uri, line))

    def tolerate(self, cause: str, line: int | None = None) -> None:
        """Something that the specification forbids and the field does."""
        if self.strict:
            raise self.error(cause, line)
        self.warn(cause, line)

    def set_mode(self, mode: str, line: int) -> None:
        known = mode.strip().lower()
        if known not in ("voice", "dtmf", "speech"):
            raise self.error(f"the mode must be voice or dtmf, not {excerpt(mode)}", line)
        self.mode = "dtmf" if known == "dtmf" else "voice"
        if mode != self.mode:
            self.tolerate(f"the mode {excerpt(mode)} should be written {self.mode}", line)

    def set_tag_format(self, text: str) -> None:
        self.tag_format = text.replace("&lt;", "").replace("&gt;", "").strip("<>\"' ") or None

    def declare_meta(self, name: str | None, content: str | None, line: int) -> None:
        if name and name.lower() in ("name", "title", "dc.title"):
            self.title = content
        if name == "base" and self.base is None:
            self.base = content
        elif name == "swirec_user_dict_name" and content and content.strip():
            self.dictionary_uris.append((content.strip(), line))
        elif name and content:
            self.declare_parameter(name, content, line)

    def declare_parameter(self, name: str, value: str, line: int) -> None:
        try:
            honoured = read_parameter(name, value, is_meta=not self.only_parameters)
        except ParameterError as error:
            raise self.error(str(error), line) from None
        if honoured:
            self.parameters = combined([self.parameters, honoured])
        elif self.only_parameters:
            self.warn(f"the parameter {excerpt(name)} has no effect", line)

    def count_items(self, count: int, line: int) -> None:
        self._token_count += count
        if self._token_count > limits.EXPANSION:
            raise limits.exceeded("expansion", limits.EXPANSION, "items", self.uri, line)

    def checked(self, words: list[str], line: int) -> list[str]:
        self.count_items(len(words), line)
        for word in words:
            if len(word) > limits.TOKEN_CHARACTERS:
                raise limits.exceeded("token length", limits.TOKEN_CHARACTERS, "characters", self.uri, line)
        return words

    def tokens(self, words: list[str], line: int) -> list[Expansion]:
        """Checks tokens. Those of a DTMF grammar become single digits."""
        self.checked(words, line)
        if self.mode == "voice":
            return [_NOT_WORDS.get(word, word) for word in words]
        return [each for token in words for word in token.split() for each in self._digits(word, line)]

    def quoted(self, text: str, line: int) -> list[Expansion]:
        """A token that may hold spaces (SRGS 2.1)."""
        token = " ".join(text.split())
        if not token:
            self.tolerate("a token is empty", line)
        return self.tokens([token] if token else [], line)

    def in_language(self, node: Expansion, tag: str) -> Expansion:
        """For an `xml:lang` or a `!tag` within a rule."""
        if self.mode != "voice":
            return node
        self.has_token_languages = True
        return token_languages.attach(node, tag)

    def _digits(self, word: str, line: int) -> list[str]:
        digits = dtmf_digits(word)
        if digits is None:
            raise self.error(f"{excerpt(word)} is not a key: DTMF has 0 to 9, *, # and A to D", line)
        if len(digits) > 1:
            self.tolerate("keys should have spaces between them", line)
        return digits

    def number(self, text: str, what: str, line: int) -> float:
        try:
            value = float(text)
        except ValueError:
            value = math.nan
        if not 0 <= value < math.inf:
            raise self.error(f"a {what} must be a number, zero or more, not {excerpt(text)}", line)
        if self.is_srgs and not _DECIMAL.fullmatch(text.strip()):
            self.tolerate(f"the {what} {excerpt(text)} should be a plain decimal", line)
        return value

    def repeated(self, body: Expansion, counts: str, probability: str | None, line: int) -> Expansion:
        found = _COUNTS.fullmatch(counts)
        if not found:
            raise self.error(f"a repeat must look like 3, 0-1 or 1-, not {excerpt(counts)}", line)
        low, dash, high = found.groups("")
        if max(len(low), len(high)) > 18:
            raise limits.exceeded("repeat expansion", limits.REPEATS, "rounds", self.uri, line)
        least = int(low)
        most = int(high) if high else None if dash else least
        if most is not None and most < least:
            raise self.error(f"the repeat {excerpt(counts)} has its larger number first", line)
        chance = None if probability is None else self.number(probability, "repeat probability", line)
        if chance is not None and chance > 1:
            raise self.error(f"a repeat probability must be from 0 to 1, not {chance:g}", line)
        return repeat(body, least, most, chance)

    def reference(self, name: str, line: int) -> Reference:
        self._references.append(Reference(name, line))
        return self._references[-1]

    def uri_reference(self, uri: str, media_type: str | None, line: int) -> Reference:
        address, _, name = uri.strip().partition("#")
        if address.lower().startswith("builtin:"):  # In `boolean?y=#` the sign is a DTMF digit.
            address, name = uri.strip(), ""
        if not address and not name:
            raise self.error("a rule reference has an empty URI", line)
        self._references.append(Reference(name or None, line, address or None, media_type))
        return self._references[-1]

    def define(self, name: str, body: Expansion, public: bool, line: int) -> None:
        """Adds a rule, which owns the references made since the last one."""
        if name in self.rules:
            first = self.rules[name].line
            raise self.error(f"the rule {excerpt(name)} is defined twice, first on line {first}", line)
        if name in SPECIAL_RULES and (self.syntax, name) != ("jsgf", "GARBAGE"):
            raise self.error(f"{name} is a special rule and cannot be defined", line)
        if self.is_srgs and not _RULE_NAME.fullmatch(name):
            self.tolerate(
                f"the rule name {excerpt(name)} should be a letter, then letters, digits or _", line
            )
        self.rules[name] = Rule(name, Origin(), body, public, line, self._references)
        self._references = []

    def finish(self) -> None:
        if not self.rules:
            raise self.error("the grammar has no rules")
        if self.is_srgs and self.mode == "voice" and not (self.language or self.only_parameters):
            self.tolerate("a voice grammar should declare its language", 1)
        tags = tuple(self.header_tags)
        origin = Origin(self.uri, self.syntax, self.mode, self.tag_format, tags, self.strict, self.displayed)
        for rule in self.rules.values():
            rule.origin = origin
