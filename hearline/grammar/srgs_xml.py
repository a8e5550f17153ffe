"""Reads the XML form of SRGS 1.0."""

from html import escape

from hearline.grammar import limits
from hearline.grammar.documents import Document
from hearline.grammar.errors import excerpt
from hearline.grammar.model import SPECIAL_RULES, Expansion, Reference, choice, series
from hearline.grammar.ruleset import RuleSet
from hearline.grammar.tree import Tag
from hearline.grammar.xml_events import XmlEvents

_NAMESPACE = "http://www.w3.org/2001/06/grammar"
_PLS_NAMESPACE = "http://www.w3.org/2005/01/pronunciation-lexicon"
_EXPANSIONS = {"item", "one-of", "ruleref", "token", "tag"}
_CHILDREN = {
    "grammar": {"rule", "tag", "meta", "metadata", "lexicon"},
    "rule": _EXPANSIONS | {"example"},
    "item": _EXPANSIONS,
    "one-of": {"item"},
}
_MISPLACED_CHILDREN = {("one-of", "ruleref"), ("one-of", "token"), ("one-of", "one-of"), ("item", "example")}
_ATTRIBUTES = {
    "grammar": {"version", "mode", "root", "tag-format", "xmlns"},
    "rule": {"id", "scope"},
    "item": {"repeat", "repeat-prob", "weight"},
    "ruleref": {"uri", "special", "type"},
    "lexicon": {"uri", "type"},
    "meta": {"name", "content", "http-equiv"},
}
_OTHER_ROOTS = {
    "GRAMMAR": "a Microsoft SAPI grammar",
    "speech-context": "a list of speech-context hints",
    "SWIparameter": "a Nuance parameter grammar",
    "vxml": "a VoiceXML page",
    "html": "an HTML page",
}
_IGNORED = ""


class _Element:
    __slots__ = ("attributes", "items", "line", "name", "weights")

    def __init__(self, name: str, attributes: dict[str, str], line: int) -> None:
        self.name = name
        self.attributes = attributes
        self.line = line
        self.items: list[Expansion] = []
        self.weights: list[float] = []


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
        self.lexicon: list[str] = []
        """The markup so far of an inline PLS lexicon, while inside one."""
        self.lexicon_depth = 0

    def start(self, name: str, attributes: dict[str, str]) -> None:
        line = self.parser.CurrentLineNumber
        if not self.open:
            self._start_grammar(name, attributes, line)
            return
        if len(self.open) >= limits.NESTING:
            raise limits.exceeded("nesting", limits.NESTING, "levels", self.rules.uri, line)
        parent = self.open[-1]
        if self.text:
            self._take_text(parent, line)
        if self.lexicon or (name.endswith("lexicon") and "uri" not in attributes):
            self._start_in_lexicon(name.rpartition(":")[2], attributes)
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
        node: Expansion
        if name == "tag":
            node = Tag("".join(self.text), element.line)
            self.text.clear()
        elif name == "token":
            node = series(self.rules.quoted("".join(self.text), element.line))
            self.text.clear()
        else:
            if self.text:
                self._take_text(element, self.parser.CurrentLineNumber)
            if name == "item":
                node = series(element.items)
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

    def _add(self, node: Expansion, element: _Element) -> None:
        parent, attributes, line = self.open[-1], element.attributes, element.line
        weight = 1.0
        if attributes:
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
        if local != "grammar":
            what = _OTHER_ROOTS.get(local, f"XML whose root is {excerpt(name)}")
            raise rules.error(f"this is {what}, which is not supported; SRGS has <grammar> as its root", line)
        self.prefix = prefix + colon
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
        if parent == _IGNORED:
            return _IGNORED
        local = name.removeprefix(self.prefix)
        if ":" in local or attributes.get("xmlns", "") not in (
            "",
            _NAMESPACE,
            self.open[0].attributes.get("xmlns"),
        ):
            self.rules.warn(
                f"{excerpt(name)} is not an SRGS element, so it and its content are ignored", line
            )
            return _IGNORED
        if (parent, local) in _MISPLACED_CHILDREN:
            self.rules.tolerate(f"<{local}> should not be directly inside <{parent}>", line)
        elif local not in _CHILDREN.get(parent, ()):
            raise self.rules.error(f"the element {excerpt(local)} is not allowed inside <{parent}>", line)
        return local

    def _check_attributes(self, name: str, attributes: dict[str, str], line: int) -> None:
        for attribute in attributes:
            if attribute not in _ATTRIBUTES.get(name, ()) and ":" not in attribute and attribute != "xmlns":
                self.rules.tolerate(f"SRGS has no attribute {excerpt(attribute)} on <{name}>", line)

    def _take_text(self, element: _Element, end_line: int) -> None:
        text = "".join(self.text)
        self.text.clear()
        if self.lexicon:
            self.lexicon.append(escape(text))
        if text.isspace() or element.name == _IGNORED:
            return
        line = max(element.line, end_line - text.lstrip().count("\n"))
        if element.name == "grammar":
            self.rules.tolerate("text outside any rule is ignored", line)
        elif element.name not in ("item", "rule"):
            raise self.rules.error(
                f"the text {excerpt(text.strip())} is not allowed in <{element.name}>", line
            )
        elif '"' not in text:
            element.items += self.rules.tokens(text.split(), line)
        else:
            element.items += self._quoted_tokens(text, line)

    def _quoted_tokens(self, text: str, line: int) -> list[str]:
        pieces = text.split('"')
        if len(pieces) % 2 == 0:
            self.rules.tolerate("a double quote is not closed", line)
            return self.rules.tokens(text.replace('"', " ").split(), line)
        tokens: list[str] = []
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
        if self.lexicon:
            self._end_in_lexicon(qualified_name.rpartition(":")[2])
        elif element.name == "rule":
            self._end_rule(element)
        elif element.name == "lexicon" and not attributes["uri"].startswith("#"):
            rules.lexicon_uris.append((attributes["uri"].strip(), element.line))
        elif element.name == "meta" and attributes.get("name") == "base" and rules.base is None:
            rules.base = attributes.get("content")

    def _end_rule(self, element: _Element) -> None:
        name, scope = element.attributes.get("id", "").strip(), element.attributes.get("scope", "private")
        if not name:
            raise self.rules.error("a <rule> needs an id", element.line)
        if scope not in ("public", "private"):
            self.rules.tolerate(f"scope should be public or private, not {excerpt(scope)}", element.line)
        if not element.items:
            self.rules.tolerate(f"the rule {excerpt(name)} is empty", element.line)
        self.rules.define(name, series(element.items), scope.lower() == "public", element.line)

    def _start_in_lexicon(self, name: str, attributes: dict[str, str]) -> None:
        kept = {key: value for key, value in attributes.items() if ":" not in key.removeprefix("xml:")}
        if not self.lexicon:
            kept["xmlns"] = _PLS_NAMESPACE
        written = "".join(f' {key}="{escape(value)}"' for key, value in kept.items())
        self.lexicon.append(f"<{name}{written}>")
        self.lexicon_depth += 1

    def _end_in_lexicon(self, name: str) -> None:
        self.lexicon.append(f"</{name}>")
        self.lexicon_depth -= 1
        if not self.lexicon_depth:
            markup = "".join(self.lexicon).encode()
            if b"<lexeme" in markup:
                self.rules.inline_lexicons.append(Document(markup, self.rules.uri, "application/pls+xml"))
            else:
                cause = "a <lexicon> has neither a uri nor PLS entries"
                self.rules.tolerate(cause, self.parser.CurrentLineNumber)
            self.lexicon.clear()
