"""Fetches the documents that a grammar refers to, and points every reference at its rule."""

import hashlib
import re
from dataclasses import dataclass, field
from urllib.parse import quote, unquote, urljoin

from hearline.grammar import builtins, limits, token_languages
from hearline.grammar.documents import Document, Fetch, MissingDictionary
from hearline.grammar.errors import GrammarError, GrammarLoadError, excerpt
from hearline.grammar.formats import read
from hearline.grammar.model import GARBAGE, Reference, Rule
from hearline.grammar.nuance_parameters import NuanceParameters
from hearline.grammar.ruleset import RuleSet
from hearline.languages import DEFAULT_LANGUAGE, names_language, primary_subtag
from hearline.redaction import redact_uri

_SCHEME = re.compile(r"([A-Za-z][A-Za-z0-9+.-]*):")
_SYNTAX_OF_TYPE = {"application/srgs": "abnf", "application/srgs+xml": "xml"}
_LEXICON = re.compile(rb"<(?:[\w.-]{1,64}:)?lexicon\b")
_LANGUAGE_PARAMETER = re.compile(r"[?;&]\s*(?:swi_vars\.)?language\s*=([^;&#]*)", re.IGNORECASE)
_LANGUAGE_TAG = re.compile("[A-Za-z]{2,3}([-_][A-Za-z0-9]{1,8})*")
_SCRIPT_VARIABLE = re.compile(r"(?:^|[;&])SWI_vars\.[^;&]*")


def scheme_of(uri: str) -> str:
    found = _SCHEME.match(uri)
    return found[1].lower() if found else ""


def without_variables(uri: str) -> str:
    """The URI to fetch. SWI_vars are for the scripts, and would defeat caching."""
    address, _, query = uri.partition("?")
    kept = _SCRIPT_VARIABLE.sub("", query).lstrip(";&")
    return f"{address}?{kept}" if kept else address


def fingerprint(document: Document) -> str:
    return f"{hashlib.sha256(document.data).hexdigest()} {document.media_type} {redact_uri(document.uri)}"


def builtin_language(uri: str) -> str | None:
    found = _LANGUAGE_PARAMETER.search(uri)
    return unquote(found[1]).strip() if found else None


def builtin_in(uri: str, tag: str | None) -> str:
    """The URI of a builtin in this language, unless it names one itself."""
    if not names_language(tag) or primary_subtag(tag) == primary_subtag(DEFAULT_LANGUAGE.tag):
        return uri
    if _LANGUAGE_PARAMETER.search(uri) or not _LANGUAGE_TAG.fullmatch(tag or ""):
        return uri
    address = uri.partition("#")[0]
    return f"{address}{';' if '?' in address or ';' in address else '?'}language={tag}"


def read_builtin(uri: str) -> RuleSet:
    found = builtins.builtin(uri)
    rules = read(found.abnf, uri, None, strict=False)
    rules.rules[found.name].meaning = found.meaning
    rules.language = found.language
    if found.name in ("creditcard", "ccexpdate"):
        rules.parameters = NuanceParameters(confidential=True)
    rules.warnings.update((warning.cause, warning) for warning in found.warnings)
    return rules


@dataclass(eq=False)
class Linker:
    main: RuleSet
    fetch: Fetch | None
    size: int
    """Bytes of all the documents so far."""
    documents: list[RuleSet] = field(default_factory=list)
    fetched: dict[str, str | None] = field(default_factory=dict)
    """Each URI asked for, with the fingerprint of its answer; None where there was none."""
    used_base: bool = False
    """Whether the main document's own URI had a bearing on the outcome."""
    _by_uri: dict[str, RuleSet] = field(default_factory=dict)
    _imports: dict[tuple[RuleSet, str], RuleSet] = field(default_factory=dict)

    def link(self, rule_name: str | None) -> list[Reference]:
        """Links everything, and gives references to the rules that a sentence may match."""
        self.documents.append(self.main)
        self._by_uri[without_variables(self.main.uri)] = self.main
        for rules in self.documents:  # Grows as references are followed.
            if rules.root:
                rules.root.rule = self._rule(rules, rules.root.name or "", rules, rules.root.line)
            imported = self._imported_rules(rules)
            for rule in list(rules.rules.values()):
                for reference in rule.references:
                    if reference.uri is None:
                        reference.rule = self._local(rules, reference, imported)
                    else:
                        self._link_external(rules, reference, reference.uri)
        self._mark_languages()
        return self._starts(rule_name)

    def _mark_languages(self) -> None:
        """Leaves a mark on just those tokens that are in another language than the main document."""
        own = self.main.language if names_language(self.main.language) else None
        own = own or DEFAULT_LANGUAGE.tag
        for rules in self.documents if self.main.mode == "voice" else ():
            is_foreign = names_language(rules.language) and primary_subtag(rules.language) != primary_subtag(
                own
            )
            for rule in rules.rules.values() if is_foreign or rules.has_token_languages else ():
                rule.body = token_languages.detach(token_languages.attach(rule.body, rules.language), own)

    def lexicons(self, fetching: bool) -> tuple[Document, ...]:
        found = [lexicon for rules in self.documents for lexicon in rules.inline_lexicons]
        for rules in self.documents if fetching and self.main.mode == "voice" else ():
            found += [self._lexicon(rules, uri, line) for uri, line in rules.lexicon_uris]
            for uri, line in rules.dictionary_uris:
                try:
                    found.append(self._lexicon(rules, uri, line))
                except GrammarLoadError as error:
                    # Nuance's stock grammars name one to tune common words, and clients send them inline.
                    rules.tolerate(f"a user dictionary is left out: {error.cause}", line)
                    found.append(MissingDictionary(b"", rules.uri, cause=error.cause))
        return tuple(dict.fromkeys(found))

    def _lexicon(self, rules: RuleSet, uri: str, line: int) -> Document:
        document = self._fetch(rules, self._resolve(rules, uri, line), line)
        if not _LEXICON.search(document.data.replace(b"\0", b"")):  # The zeros are those of UTF-16.
            raise GrammarLoadError(f"{redact_uri(document.uri)} is not a PLS lexicon", rules.uri, line)
        return document

    def _starts(self, name: str | None) -> list[Reference]:
        main = self.main
        if name:
            starts = [self._rule(main, name, main, None)]
            if not starts[0].public and not (main.root and main.root.rule is starts[0]):
                main.tolerate(f"the rule {excerpt(name)} is private", starts[0].line)
        elif main.root:
            starts = [main.root.rule]
        else:
            starts = [rule for rule in main.rules.values() if rule.public]
            if not starts:
                main.tolerate("the grammar has no root and no public rule, so its first rule is the root")
                starts = [next(iter(main.rules.values()))]
        references = [Reference(rule.name) for rule in starts]
        for reference, rule in zip(references, starts, strict=True):
            reference.rule = rule
        return references

    def _rule(self, owner: RuleSet, name: str, referrer: RuleSet, line: int | None) -> Rule:
        rule = owner.rules.get(name) or owner.rules.get(unquote(name))
        where = "" if owner is referrer else f" in {redact_uri(owner.uri)}"
        if rule is None:
            raise referrer.error(f"the rule {excerpt(name)} is not defined{where}", line)
        if owner is not referrer and not rule.public:
            referrer.tolerate(f"the rule {excerpt(name)}{where} is private", line)
        return rule

    def _local(self, rules: RuleSet, reference: Reference, imported: dict[str, list[Rule]]) -> Rule:
        name, line = reference.name or "", reference.line
        if rules.syntax != "jsgf" or name in rules.rules:
            return self._rule(rules, name, rules, line)
        if name in imported:
            if len(set(imported[name])) > 1:
                raise rules.error(f"{excerpt(name)} is imported from several grammars; name the one", line)
            return imported[name][0]
        grammar, _, simple_name = name.rpartition(".")
        if grammar:
            return self._rule(self._import(rules, grammar, line), simple_name, rules, line)
        if name == "GARBAGE":
            rules.tolerate("<GARBAGE> is from SRGS, and is not part of JSGF", line)
            return Rule(name, next(iter(rules.rules.values())).origin, GARBAGE, False, line or 0, [])
        return self._rule(rules, name, rules, line)

    def _imported_rules(self, rules: RuleSet) -> dict[str, list[Rule]]:
        """What JSGF imports bring in, by simple name and by `grammar.name` (JSGF 2.2.2)."""
        imported: dict[str, list[Rule]] = {}
        for name, line in dict(rules.imports).items():
            grammar, _, wanted = name.rpartition(".")
            owner = self._import(rules, grammar, line)
            if wanted == "*":
                found = [rule for rule in owner.rules.values() if rule.public]
            else:
                found = [self._rule(owner, wanted, rules, line)]
            for rule in found:
                for key in (rule.name, f"{grammar.rpartition('.')[2]}.{rule.name}"):
                    imported.setdefault(key, []).append(rule)
        return imported

    def _import(self, rules: RuleSet, grammar: str, line: int | None) -> RuleSet:
        """JSGF leaves open where a grammar lives: try where Sphinx looks, then beside the importer."""
        if rules.name and grammar in (rules.name, rules.name.rpartition(".")[2]):
            return rules
        if (rules, grammar) in self._imports:
            return self._imports[rules, grammar]
        parts = [quote(part, safe="") for part in grammar.split(".") if part] or ["_"]
        stems = dict.fromkeys(("/".join(parts), parts[-1], ".".join(parts)))
        failures = []
        for path in (stem + extension for extension in (".gram", ".jsgf") for stem in stems):
            try:
                self._imports[rules, grammar] = self._load(rules, self._resolve(rules, path, line), line)
            except GrammarLoadError as error:
                failures.append(error)
            else:
                return self._imports[rules, grammar]
        raise failures[0]

    def _link_external(self, rules: RuleSet, reference: Reference, uri: str) -> None:
        line = reference.line
        if uri in rules.rules and reference.name is None:
            rules.tolerate(f"a reference to the rule {excerpt(redact_uri(uri))} should start with #", line)
            reference.rule = rules.rules[uri]
            return
        owner = self._load(rules, self._resolve(rules, uri, line), line)
        declared = (reference.media_type or "").partition(";")[0].strip().lower()
        if _SYNTAX_OF_TYPE.get(declared, owner.syntax) != owner.syntax and scheme_of(uri) != "builtin":
            rules.tolerate(f"{redact_uri(owner.uri)} is not of the type {declared}", line)
        if owner.mode != rules.mode:
            raise rules.error(
                f"a {rules.mode} grammar cannot refer to the {owner.mode} grammar {redact_uri(owner.uri)}",
                line,
            )

        if reference.name:
            reference.rule = self._rule(owner, reference.name, rules, line)
        elif owner.root:
            reference.rule = self._rule(owner, owner.root.name or "", owner, owner.root.line)
        else:
            public = [rule for rule in owner.rules.values() if rule.public]
            cause = f"{redact_uri(owner.uri)} has no root, so the reference should name a rule"
            if len(public) != 1:
                raise rules.error(cause, line)
            rules.tolerate(cause, line)
            reference.rule = public[0]
        folder = "" if scheme_of(uri) or not rules.base else rules.base[: rules.base.rfind("/") + 1]
        reference.label = folder + uri + (f"#{reference.name}" if reference.name else "")
        reference.query = uri.partition("?")[2]

    def _resolve(self, rules: RuleSet, uri: str, line: int | None) -> str:
        try:
            absolute = uri if scheme_of(uri) else urljoin(urljoin(rules.uri, rules.base or ""), uri)
        except ValueError:
            raise rules.error(f"{excerpt(redact_uri(uri))} is not a valid URI", line) from None
        if not scheme_of(absolute):
            shown = excerpt(redact_uri(uri))
            cause = f"{shown} is relative, and the grammar has no address or base to resolve it against"
            raise GrammarLoadError(cause, rules.uri, line)
        if scheme_of(absolute) == "file" and scheme_of(rules.uri) in ("http", "https"):
            raise GrammarLoadError("a grammar from the web may not refer to a local file", rules.uri, line)
        if rules is self.main and (
            scheme_of(absolute) == "file" or not (scheme_of(uri) or scheme_of(rules.base or ""))
        ):
            self.used_base = True
        return absolute if scheme_of(absolute) == "builtin" else without_variables(absolute)

    def _load(self, referrer: RuleSet, uri: str, line: int | None) -> RuleSet:
        if scheme_of(uri) == "builtin":
            uri = builtin_in(
                uri, referrer.language if names_language(referrer.language) else self.main.language
            )
        if uri in self._by_uri:
            self.used_base |= self._by_uri[uri] is self.main
            return self._by_uri[uri]
        if scheme_of(uri) == "builtin":
            self._check_count(referrer, line)
            try:
                rules = read_builtin(uri)
                if "transcribe" in rules.rules:
                    raise GrammarError("it cannot be part of a rule; activate it beside the grammar")
            except GrammarError as error:
                raise type(error)(f"{excerpt(redact_uri(uri))}: {error.cause}", referrer.uri, line) from None
        else:
            document = self._fetch(referrer, uri, line)
            rules = read(document.data, document.uri, document.media_type, referrer.strict)
            if rules.only_parameters:
                raise referrer.error(
                    f"{redact_uri(document.uri)} is a parameter grammar, which has no rules", line
                )
            if referrer.mode == "dtmf" and rules.dtmf:
                rules = rules.dtmf
        self._by_uri[uri] = rules
        self.documents.append(rules)
        return rules

    def _fetch(self, referrer: RuleSet, uri: str, line: int | None) -> Document:
        self._check_count(referrer, line)
        self.fetched[uri] = None
        if self.fetch is None:
            raise GrammarLoadError(
                f"cannot load {redact_uri(uri)}: loading by URI is off here", referrer.uri, line
            )
        try:
            document = self.fetch(uri)
        except GrammarLoadError as error:
            raise GrammarLoadError(
                f"cannot load {redact_uri(uri)}: {error.cause}", referrer.uri, line
            ) from error
        self.fetched[uri] = fingerprint(document)
        self.size += len(document.data)
        if self.size > limits.TOTAL_BYTES:
            raise limits.exceeded("total size", limits.TOTAL_BYTES, "bytes", referrer.uri, line)
        return document

    def _check_count(self, referrer: RuleSet, line: int | None) -> None:
        if max(len(self.documents), len(self.fetched) + 1) >= limits.DOCUMENTS:
            raise limits.exceeded("reference", limits.DOCUMENTS, "documents", referrer.uri, line)
