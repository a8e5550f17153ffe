"""Reads the XML form of SRGS 1.0."""

import re
from dataclasses import dataclass, field
from difflib import get_close_matches

from hearline.grammar import limits, sapi
from hearline.grammar.errors import GrammarError, excerpt
from hearline.grammar.inline_lexicons import InlineLexicon
from hearline.grammar.model import SPECIAL_RULES, VOID, Expansion, Reference, choice, series
from hearline.grammar.ruleset import RuleSet
from hearline.grammar.tree import Tag
from hearline.grammar.xml_events import XmlEvents

_NAMESPACE = "http://www.w3.org/2001/06/grammar"
_EXPANSIONS = {"item", "one-of", "ruleref", "token", "tag"}
_STANDING_FOR_WORDS = _EXPANSIONS | {"rule", "include", "dictation", "wildcard", "subset"}
"""Elements that cannot be ignored, whatever their namespace."""
_CHILDREN = {
    "grammar": {"rule", "tag", "meta", "metadata", "lexicon"},
    "rule": _EXPANSIONS | {"example"},
    "item": _EXPANSIONS,
    "one-of": {"item"},
    "count": _EXPANSIONS,
}
_MISPLACED_CHILDREN = {("one-of", "ruleref"), ("one-of", "token"), ("one-of", "one-of"), ("item", "example")}
_SEQUENCES = ("rule", "item", "count")
_COUNTS = {"optional": "0-1", "?": "0-1", "*": "0-", "+": "1-"}
_ATTRIBUTES = {
    "grammar": {"version", "mode", "root", "tag-format", "xmlns"},
    "rule": {"id", "scope"},
    "item": {"repeat", "repeat-prob", "weight"},
    "ruleref": {"uri", "special", "type"},
    "lexicon": {"uri", "type"},
    "meta": {"name", "content", "http-equiv"},
    "count": {"number"},
    "subset": {"match"},
}
_DECIDING = {"repeat", "root", "mode", "tag"}
"""Attributes that must not be lost to a misspelling."""
_OTHER_REPEATS = re.compile(r"optional|opt|count|number|(min|max)(-?(occurs|repeat))?")
_OTHER_ROOTS = {
    "GRAMMAR": "a Microsoft SAPI grammar",
    "speech-context": "a list of speech-context hints",
    "vxml": "a VoiceXML page",
    "html": "an HTML page",
}
_IGNORED = ""


@dataclass(slots=True)
class _Element:
    name: str
    attributes: dict[str, str]
    line: int
    items: list[Expansion] = field(default_factory=list)
    weights: list[float] = field(default_factory=list)


def read_xml(text: str, rules: RuleSet) -> None:
    if text.count("<item") > limits.EXPANSION:
        raise limits.exceeded("expansion", limits.EXPANSION, "items", rules.uri)
    events = XmlEvents(text, rules)
    reader = _Reader(rules, events)
    events.run(reader.start, reader.end, reader.text.append)


class _Reader:
    def __init__(self, rules: RuleSet, events: XmlEvents) -> None:
        self.rules = rules
        self.parser = events.parser
        self.open: list[_Element] = []
        self.text: list[str] = []
        self.prefix = ""
        self.sapi = "sapi:"
        self.pronounced = sapi.PronouncedTokens(rules, None)
        self.lexicon = InlineLexicon(rules)
        self.foreign: tuple[str, int] | None = None
        """The name and depth of an open element of another namespace, in a place where words count."""

    def start(self, name: str, attributes: dict[str, str]) -> None:
        line = self.parser.CurrentLineNumber
        if not self.open:
            self._start_grammar(name, attributes, line)
            return
        if len(self.open) >= limits.NESTING:
            raise limits.exceeded("nesting", limits.NESTING, "levels", self.rules.uri, line)
        parent = self.open[-1]
        if self.rules.only_parameters:
            if len(self.open) == 1:
                self.text.clear()
            self.open.append(_Element(name.rpartition(":")[2], attributes, line))
            return
        if self.text:
            self._take_text(parent, line)
        if self.lexicon.depth or (name.endswith("lexicon") and "uri" not in attributes):
            self.lexicon.start(name.rpartition(":")[2], attributes)
            name = _IGNORED
        elif self.prefix or "xmlns" in attributes or name not in _CHILDREN.get(parent.name, ()):
            name = self._unusual_child(parent.name, name, attributes, line)
        if name in ("metadata", "example"):
            name = _IGNORED
        if attributes and name != _IGNORED:
            self._check_attributes(name, attributes, line)
        self.open.append(_Element(name, attributes, line))

    def end(self, qualified_name: str) -> None:
        element = self.open.pop()
        name = element.name
        if self.rules.only_parameters:
            if name == "parameter":
                value = "".join(self.text)
                self.rules.declare_parameter(element.attributes.get("name", ""), value, element.line)
                self.text.clear()
            return
        node: Expansion
        if name == "tag":
            node = Tag("".join(self.text), element.line)
            self.text.clear()
        elif name == "token":
            node = self._token(element)
        else:
            if self.text:
                self._take_text(element, self.parser.CurrentLineNumber)
            if name == "item":
                node = series(element.items)
            elif name == "count":
                node = self._count(element)
            elif name == "subset":
                match = element.attributes.get(f"{self.sapi}match", element.attributes.get("match"))
                node = sapi.subset(element.items, match or "subsequence", self.rules, element.line)
            elif name == "one-of":
                if not element.items:
                    self.rules.tolerate("a <one-of> has no items, so it matches nothing", element.line)
                node = choice(element.items, element.weights)
            elif name == "ruleref":
                node = self._reference(element.attributes, element.line)
            else:
                self._end_declaration(element, qualified_name)
                return
        self._add(node, element)

    def _token(self, element: _Element) -> Expansion:
        node = series(self.rules.quoted("".join(self.text), element.line))
        self.text.clear()
        spoken, shown = (element.attributes.get(self.sapi + name, "") for name in ("pron", "display"))
        is_special = (spoken or shown) and self.rules.mode == "voice"
        if is_special and isinstance(node, str):
            return self.pronounced.add(node, spoken, shown, element.line)
        return node

    def _count(self, element: _Element) -> Expansion:
        """The repeat of the 2001 draft, which Nuance still takes."""
        self.rules.tolerate("<count> is from a draft of SRGS; write <item repeat>", element.line)
        number = element.attributes.get("number", "1").strip()
        counts = _COUNTS.get(number.lower()) or re.sub(r"\+\Z", "-", number)
        return self.rules.repeated(series(element.items), counts, None, element.line)

    def _add(self, node: Expansion, element: _Element) -> None:
        parent, attributes, line = self.open[-1], element.attributes, element.line
        weight = 1.0
        if attributes:
            if "xml:lang" in attributes:
                node = self.rules.in_language(node, attributes["xml:lang"])
            if "tag" in attributes:  # From drafts of SRGS; Cisco UCCX still writes it.
                node = series([node, Tag(attributes["tag"], line)])
            if "repeat" in attributes:
                node = self.rules.repeated(node, attributes["repeat"], attributes.get("repeat-prob"), line)
            if "weight" in attributes:
                weight = self.rules.number(attributes["weight"], "weight", line)
        if parent.name == "grammar" and isinstance(node, Tag):
            self.rules.header_tags.append(node)
        else:
            parent.items.append(node)
            parent.weights.append(weight)

    def _start_grammar(self, name: str, attributes: dict[str, str], line: int) -> None:
        rules = self.rules
        prefix, colon, local = name.rpartition(":")
        if local == "SWIparameter":
            rules.only_parameters = True
            rules.define("parameters", VOID, True, line)
            self.open.append(_Element(_IGNORED, attributes, line))
            return
        if local != "grammar":
            what = _OTHER_ROOTS.get(local, "XML of another kind")
            raise rules.error(f"this is {what}, which is not supported; SRGS has <grammar> as its root", line)
        self.prefix = prefix + colon
        for attribute, value in attributes.items():
            if attribute.startswith("xmlns:") and value.endswith("/SRGSExtensions"):
                self.sapi = attribute.removeprefix("xmlns:") + ":"
        self.pronounced = sapi.PronouncedTokens(rules, attributes.get(f"{self.sapi}alphabet"))
        if attributes.get(f"xmlns:{prefix}" if prefix else "xmlns") != _NAMESPACE:
            rules.tolerate(f'<grammar> should have xmlns="{_NAMESPACE}"', line)
        if attributes.get("version") != "1.0":
            rules.tolerate('<grammar> should have version="1.0"', line)
        self._check_attributes(local, attributes, line)
        rules.set_mode(attributes.get("mode", "voice"), line)
        rules.set_tag_format(attributes.get("tag-format", ""))
        rules.language = attributes.get("xml:lang", "").strip() or None
        rules.base = attributes.get("xml:base")
        if root := attributes.get("root", "").strip():
            rules.root = Reference(root, line)
        self.open.append(_Element(local, attributes, line))

    def _unusual_child(self, parent: str, name: str, attributes: dict[str, str], line: int) -> str:
        """The SRGS name of an element that is not plainly in its place, or _IGNORED."""
        simple_name = name.rpartition(":")[2]
        if parent == _IGNORED:
            if self.foreign and simple_name in _STANDING_FOR_WORDS:
                raise self._loses_words(self.foreign[0], line)
            return _IGNORED
        local = name.removeprefix(self.prefix)
        if parent in (*_SEQUENCES, "one-of") and (local == "count" or name == f"{self.sapi}subset"):
            return simple_name
        namespaces = "", _NAMESPACE, self.open[0].attributes.get("xmlns")
        if ":" in local or attributes.get("xmlns", "") not in namespaces:
            if simple_name in _STANDING_FOR_WORDS:
                raise self._loses_words(name, line)
            self.rules.warn(f"{excerpt(name)} is not an SRGS element, so it is ignored", line)
            self.foreign = name, len(self.open)
            return _IGNORED
        if (parent, local) in _MISPLACED_CHILDREN:
            self.rules.tolerate(f"<{local}> should not be directly inside <{parent}>", line)
        elif local not in _CHILDREN.get(parent, ()):
            raise self.rules.error(f"the element {excerpt(local)} is not allowed inside <{parent}>", line)
        return local

    def _loses_words(self, name: str, line: int) -> GrammarError:
        cause = f"{excerpt(name)} is not an SRGS element, and to ignore it would change what callers can say"
        return self.rules.error(cause, line)

    def _check_attributes(self, name: str, attributes: dict[str, str], line: int) -> None:
        known = _ATTRIBUTES.get(name, set())
        is_expansion = name in _EXPANSIONS or name == "count"
        for attribute in attributes:
            if attribute in known or ":" in attribute or attribute == "xmlns":
                continue
            cause = f"SRGS has no attribute {excerpt(attribute)} on <{name}>"
            if cause in self.rules.warnings:
                continue
            if not (is_expansion and attribute in ("tag", *_ATTRIBUTES["item"])):
                likely = known | (_ATTRIBUTES["item"] | {"tag"} if is_expansion or name == "rule" else set())
                meant = get_close_matches(attribute.lower(), likely, 1, cutoff=0.75)
                if _DECIDING.intersection(meant) or (
                    is_expansion and _OTHER_REPEATS.fullmatch(attribute.lower())
                ):
                    raise self.rules.error(f"{cause}, and to ignore it would change the answer", line)
            self.rules.tolerate(cause, line)

    def _take_text(self, element: _Element, end_line: int) -> None:
        text = "".join(self.text)
        self.text.clear()
        if self.lexicon.depth:
            self.lexicon.text(text)
        elif self.foreign and not text.isspace() and self.open[self.foreign[1] - 1].name != "grammar":
            raise self._loses_words(self.foreign[0], element.line)
        if text.isspace() or element.name == _IGNORED:
            return
        line = max(element.line, end_line - text.lstrip().count("\n"))
        if element.name == "grammar":
            self.rules.tolerate("text outside any rule is ignored", line)
        elif element.name not in (*_SEQUENCES, "subset"):
            raise self.rules.error(
                f"the text {excerpt(text.strip())} is not allowed in <{element.name}>", line
            )
        elif '"' not in text:
            element.items += self.rules.tokens(text.split(), line)
        else:
            element.items += self._quoted_tokens(text, line)

    def _quoted_tokens(self, text: str, line: int) -> list[Expansion]:
        pieces = text.split('"')
        if len(pieces) % 2 == 0:
            self.rules.tolerate("a double quote is not closed", line)
            return self.rules.tokens(text.replace('"', " ").split(), line)
        tokens: list[Expansion] = []
        for number, piece in enumerate(pieces):
            tokens += self.rules.quoted(piece, line) if number % 2 else self.rules.tokens(piece.split(), line)
        return tokens

    def _reference(self, attributes: dict[str, str], line: int) -> Expansion:
        if ("uri" in attributes) == ("special" in attributes):
            raise self.rules.error("a <ruleref> needs either uri or special", line)
        if "uri" in attributes:
            return self.rules.uri_reference(attributes["uri"], attributes.get("type"), line)
        special = attributes["special"]
        cause = f"special must be NULL, VOID or GARBAGE, not {excerpt(special)}"
        if special.upper() not in SPECIAL_RULES:
            raise self.rules.error(cause, line)
        if special not in SPECIAL_RULES:
            self.rules.tolerate(cause, line)
        return SPECIAL_RULES[special.upper()]

    def _end_declaration(self, element: _Element, qualified_name: str) -> None:
        rules, attributes = self.rules, element.attributes
        if self.foreign and self.foreign[1] == len(self.open):
            self.foreign = None
        if self.lexicon.depth:
            self.lexicon.end(qualified_name.rpartition(":")[2], self.parser.CurrentLineNumber)
        elif element.name == "grammar":
            self.pronounced.finish()
        elif element.name == "rule":
            self._end_rule(element)
        elif element.name == "lexicon" and not attributes["uri"].startswith("#"):
            rules.lexicon_uris.append((attributes["uri"].strip(), element.line))
        elif element.name == "meta":
            rules.declare_meta(attributes.get("name"), attributes.get("content"), element.line)

    def _end_rule(self, element: _Element) -> None:
        name, scope = element.attributes.get("id", "").strip(), element.attributes.get("scope", "private")
        if not name:
            raise self.rules.error("a <rule> needs an id", element.line)
        if scope not in ("public", "private"):
            self.rules.tolerate(f"scope should be public or private, not {excerpt(scope)}", element.line)
        if not element.items:
            self.rules.tolerate(f"the rule {excerpt(name)} is empty", element.line)
        self.rules.define(name, series(element.items), scope.lower() == "public", element.line)
