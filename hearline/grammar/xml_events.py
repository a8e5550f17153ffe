"""Runs expat over untrusted text: nothing external is loaded, and entities are bounded."""

import re
from collections import Counter
from collections.abc import Callable
from html.entities import html5
from xml.parsers import expat

from hearline.grammar import limits
from hearline.grammar.errors import excerpt
from hearline.grammar.ruleset import RuleSet
from hearline.grammar.xml_faults import describe_xml_fault

_ENTITY = re.compile(r"&([^\s&;#]+);")
_PREDEFINED = ("amp", "lt", "gt", "quot", "apos")
_LATE_DECLARATION = re.compile(r"(?:\s++|<!--.*?-->)++(<\?xml\s[^>]*>)", re.S)
_COMMENT_OR_CDATA = re.compile(r"<!\[CDATA\[.*?(?:\]\]>|\Z)|<!--(.*?)(?:-->|\Z)", re.S)


class XmlEvents:
    def __init__(self, text: str, rules: RuleSet) -> None:
        self._rules = rules
        self._text = self._mended(text)
        self._entity_sizes = dict.fromkeys(_PREDEFINED, 1)
        self._entity_uses: Counter[str] | None = None
        self._entity_total = 0
        # Namespaces are left to the reader: grammars in the field use prefixes that they never declare.
        self.parser = expat.ParserCreate("utf-8")

    def run(
        self,
        start: Callable[[str, dict[str, str]], None],
        end: Callable[[str], None],
        text: Callable[[str], None],
    ) -> None:
        parser = self.parser
        parser.buffer_text = True
        parser.specified_attributes = True
        parser.StartElementHandler = start
        parser.EndElementHandler = end
        parser.CharacterDataHandler = text
        parser.EntityDeclHandler = self._declare_entity
        parser.ExternalEntityRefHandler = self._refuse_external
        parser.SkippedEntityHandler = lambda name, _: text(self._undeclared_entity(name))
        data = self._text.encode("utf-8", "replace")
        try:
            parser.Parse(data, True)
        except expat.ExpatError as error:
            cause = f"the XML is not well-formed: {describe_xml_fault(data, error)}"
            raise self._rules.error(cause, error.lineno) from None
        finally:
            # Its handlers refer back here, which would keep the text until a full collection.
            del self.parser

    def _mended(self, text: str) -> str:
        """Blanks out the two faults that other recognizers let pass, keeping line numbers."""
        if late := _LATE_DECLARATION.match(text):
            self._rules.tolerate("the XML declaration should be the first thing in the document", 1)
            text = text[: late.start(1)] + "\n" * late[1].count("\n") + text[late.end() :]
        mended = False

        def without_hyphens(found: re.Match[str]) -> str:
            nonlocal mended
            if "--" not in (found[1] or "") + "-" or not found[0].endswith("-->"):
                return found[0]
            if not mended:
                line = text.count("\n", 0, found.start()) + 1
                self._rules.tolerate("an XML comment should not hold --", line)
                mended = True
            return f"<!--{found[1].replace('-', ' ')}-->"

        return _COMMENT_OR_CDATA.sub(without_hyphens, text) if "<!--" in text else text

    def _declare_entity(self, name: str, is_parameter: bool, value: str | None, *_: str | None) -> None:
        """Adds up what the entity's uses would come to, before expat expands any."""
        if is_parameter:
            return
        line = self.parser.CurrentLineNumber
        size = len(value or "")
        for inner in _ENTITY.findall(value or ""):
            if inner not in self._entity_sizes:
                cause = "an entity uses another, which is not declared before it"
                raise self._rules.error(cause, line)
            size += self._entity_sizes[inner]
        if self._entity_uses is None:
            self._entity_uses = Counter(found[1] for found in _ENTITY.finditer(self._text))
        self._entity_sizes[name] = size
        self._entity_total += size * self._entity_uses[name]
        if self._entity_total > limits.ENTITY_CHARACTERS:
            uri = self._rules.uri
            raise limits.exceeded("entity expansion", limits.ENTITY_CHARACTERS, "characters", uri, line)

    def _refuse_external(self, *_: str | None) -> int:
        cause = "the grammar uses an external entity, and those are never loaded; use a ruleref"
        raise self._rules.error(cause, self.parser.CurrentLineNumber)

    def _undeclared_entity(self, name: str) -> str:
        line = self.parser.CurrentLineNumber
        cause = f"the entity {excerpt(name)} is not declared in the document, and DTDs are never loaded"
        if f"{name};" not in html5:
            raise self._rules.error(cause, line)
        self._rules.tolerate(cause, line)
        return html5[f"{name};"]
