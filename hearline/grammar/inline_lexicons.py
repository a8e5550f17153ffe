"""Copies a lexicon that stands inside an XML grammar into a document of its own."""

from html import escape

from hearline.grammar.documents import Document
from hearline.grammar.ruleset import RuleSet


class InlineLexicon:
    def __init__(self, rules: RuleSet) -> None:
        self._rules = rules
        self._markup: list[str] = []
        self.depth = 0
        """Zero outside a lexicon."""

    def start(self, name: str, attributes: dict[str, str]) -> None:
        kept = {key: value for key, value in attributes.items() if ":" not in key.removeprefix("xml:")}
        written = "".join(f' {key}="{escape(value)}"' for key, value in kept.items())
        self._markup.append(f"<{name}{written}>")
        self.depth += 1

    def text(self, text: str) -> None:
        self._markup.append(escape(text))

    def end(self, name: str, line: int) -> None:
        self._markup.append(f"</{name}>")
        self.depth -= 1
        if self.depth:
            return
        rules, markup = self._rules, "".join(self._markup)
        cause = "a <lexicon> has neither a uri nor PLS entries"
        if "<lexeme" in markup or "<entry" in markup:
            rules.inline_lexicons.append(Document(markup.encode(), rules.uri, "application/pls+xml"))
        elif "".join(self._markup[1:-1]).strip() or any(
            f" {each}=" in markup for each in ("src", "href", "url")
        ):
            raise rules.error(cause, line)
        else:
            rules.tolerate(cause, line)
        self._markup.clear()
