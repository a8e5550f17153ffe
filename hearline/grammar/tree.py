"""The parse tree of one sentence (SRGS appendix H), which `semantics` turns into a meaning."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

GARBAGE_TOKEN = "<garbage>"
"""Stands in a recognised sentence for speech that a GARBAGE rule took."""

Syntax = Literal["xml", "abnf", "jsgf", "gsl"]


class Tag(NamedTuple):
    """A tag's content, unevaluated and without its delimiters."""

    text: str
    line: int = 0


@dataclass(frozen=True, slots=True, eq=False)
class Origin:
    """The document that a rule came from. All its matches share one object, so it can key a dict."""

    uri: str = ""
    syntax: Syntax = "xml"
    mode: Literal["voice", "dtmf"] = "voice"
    tag_format: str | None = None
    header_tags: tuple[Tag, ...] = ()
    """Global tags, in order (SISR section 4.2)."""
    strict: bool = False
    displayed: Mapping[str, str] = field(default_factory=dict)
    """Tokens that a result shows as other text."""


@dataclass(slots=True, eq=False)
class RuleMatch:
    """What one rule matched. Recursion can nest these thousands deep: walk them without recursing."""

    name: str
    origin: Origin
    items: "list[str | Tag | RuleMatch]" = field(default_factory=list)
    """Tokens in the author's spelling, tags and nested matches, in order. GARBAGE leaves nothing."""
    reference: str | None = None
    """The URI that an external reference named; None for a local one."""
    by_root: bool = False
    """The reference named a document and no rule, so `name` is that document's root."""
    query: str = ""
    """The query of the URI by which this rule was reached, such as `SWI_vars.limit=5`; still escaped."""
    meaning: Callable[[Sequence[str]], Any] | None = None
    """Set on a builtin's match: takes `tokens()` and gives the meaning, or None to veto."""
    score: float = 1.0
    """The confidence of its least certain word."""

    def walk(self) -> "Iterator[str | Tag | RuleMatch | None]":
        """This match and all under it, in order. A None closes the latest open match."""
        yield self
        stack = [iter(self.items)]
        while stack:
            item = next(stack[-1], None)
            yield item
            if item is None:
                stack.pop()
            elif isinstance(item, RuleMatch):
                stack.append(iter(item.items))

    def matches(self) -> "Iterator[RuleMatch]":
        """This and all under it, in order."""
        stack = [self]
        while stack:
            yield (match := stack.pop())
            stack += [item for item in reversed(match.items) if type(item) is RuleMatch]

    def is_vetoed_builtin(self) -> bool:
        return self.meaning is not None and self.meaning(self.tokens()) is None

    def tokens(self) -> list[str]:
        return [item for item in self.walk() if isinstance(item, str)]

    def text(self) -> str:
        return " ".join(self.tokens())

    def notation(self) -> str:
        """The tree as SRGS appendix H writes it: `$main["call",$name["Bob",{!{out=1}!}]]`."""
        pieces: list[str] = []
        for item in self.walk():
            if item is None:
                pieces.append("]")
                continue
            if pieces and not pieces[-1].endswith("["):
                pieces.append(",")
            if isinstance(item, RuleMatch):
                pieces.append(f"${item.name}[" if item.reference is None else f"$<{item.reference}>[")
            elif isinstance(item, Tag):
                pieces.append(f"{{!{{{item.text}}}!}}")
            else:
                pieces.append(f'"{item}"')
        return "".join(pieces)
