"""What the formats in plain text share, and the expansions of ABNF and JSGF: | ( ) [ ] and postfixes."""

import re
from abc import ABC, abstractmethod
from dataclasses import dataclass, field

from hearline.grammar import limits
from hearline.grammar.errors import GrammarError, excerpt
from hearline.grammar.model import NULL, VOID, Expansion, choice, repeat, series
from hearline.grammar.ruleset import RuleSet

BLANKS = re.compile(r"(?:\s++|//[^\n]*+|/\*.*?\*/)*+", re.S)
POSTFIX_COUNTS = {"*": "0-", "+": "1-", "?": "0-1"}

CLOSERS = {"(": ")", "[": "]"}
_UNCLOSED = {"/*": "a comment", '"': "a quoted token", "{": "a tag", "<": "a <"}


def lexemes(own: str) -> re.Pattern[str]:
    """A format's own lexemes, as named groups, together with the shared ones."""
    return re.compile(rf"{own}|(?P<mark>[|()\[\];])|/(?P<weight>[^/*\n][^/\n]{{0,40}})/", re.S)


@dataclass(slots=True)
class _Group:
    closer: str
    line: int
    options: list[Expansion] = field(default_factory=list)
    weights: list[float] = field(default_factory=list)
    items: list[Expansion] = field(default_factory=list)
    weight: float | None = None
    depth: int = 0
    """Postfix operators on the last item: each nests it one level more."""


class TextReader:
    """Always stands at a lexeme: blanks and comments are passed over as soon as they are reached."""

    blanks = BLANKS

    def __init__(self, text: str, rules: RuleSet) -> None:
        self.text = text
        self.rules = rules
        self.position = 0
        self.line = 1
        self._lexemes = 0
        self.move_to(0)

    def move_to(self, position: int) -> None:
        blanks = self.blanks.match(self.text, position)
        end = blanks.end() if blanks else position
        self.line += self.text.count("\n", self.position, end)
        self.position = end

    def at_end(self) -> bool:
        return self.position == len(self.text)

    def take(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        found = pattern.match(self.text, self.position)
        if found:
            self.move_to(found.end())
        return found

    def take_mark(self, mark: str) -> bool:
        found = self.text.startswith(mark, self.position)
        if found:
            self.move_to(self.position + len(mark))
        return found

    def expect(self, pattern: re.Pattern[str], what: str) -> re.Match[str]:
        found = self.take(pattern)
        if not found:
            raise self.unexpected(what)
        return found

    def count_lexeme(self) -> None:
        self._lexemes += 1
        if self._lexemes > 2 * limits.EXPANSION:
            raise limits.exceeded("expansion", limits.EXPANSION, "items", self.rules.uri, self.line)

    def unexpected(self, wanted: str) -> GrammarError:
        ahead = self.text[self.position : self.position + 30].partition("\n")[0]
        return self.rules.error(
            f"expected {wanted}, found {excerpt(ahead) if ahead else 'the end'}", self.line
        )


class NotationReader(TextReader, ABC):
    lexeme: re.Pattern[str]

    @abstractmethod
    def add(self, kind: str, found: re.Match[str], items: list[Expansion], line: int) -> None:
        """Applies one of the format's own lexemes to the sequence so far."""

    def end_statement(self, line: int) -> None:
        if not self.take_mark(";"):
            self.rules.tolerate("a declaration should end with ;", line)

    def repeat_last(self, items: list[Expansion], counts: str, probability: str | None, line: int) -> None:
        if not items:
            raise self.rules.error("a repeat has nothing before it to repeat", line)
        items[-1] = self.rules.repeated(items[-1], counts, probability, line)

    def rule(self, name: str, public: bool, line: int) -> None:
        if not self.take_mark("="):
            raise self.unexpected(f"= after the rule name {excerpt(name)}")
        self.rules.define(name, self._expansion(), public, line)

    def _expansion(self) -> Expansion:
        """A rule's right side, with its closing semicolon."""
        groups = [_Group(";", self.line)]
        while True:
            group, line = groups[-1], self.line
            found = self.take(self.lexeme)
            if not found:
                return self._unfinished(groups)
            self.count_lexeme()
            kind, mark = found.lastgroup or "", found[0]
            if kind == "weight":
                self._set_weight(group, found[kind], line)
            elif kind != "mark":
                count = len(group.items)
                self.add(kind, found, group.items, line)
                group.depth = group.depth + 1 if len(group.items) == count else 0
            elif mark == "|":
                self._end_option(group, line)
            elif mark in CLOSERS:
                groups.append(_Group(CLOSERS[mark], line))
            else:
                node = self._close(groups.pop(), mark, line)
                if not groups:
                    return node
                groups[-1].items.append(node)
                groups[-1].depth = 0
            if len(groups) + group.depth > limits.NESTING:
                raise limits.exceeded("nesting", limits.NESTING, "levels", self.rules.uri, line)

    def _set_weight(self, group: _Group, text: str, line: int) -> None:
        is_first, is_jsgf = not group.items and group.weight is None, self.rules.syntax == "jsgf"
        if not (is_first or is_jsgf):
            raise self.rules.error(
                "a weight must come first in its alternative; quote a token that holds /", line
            )
        weight = self.rules.number(text.strip().rstrip("fFdD") if is_jsgf else text, "weight", line)
        if is_first:
            group.weight = weight
        else:  # PocketSphinx takes one before any item, and uses only the first of an alternative.
            self.rules.tolerate("a weight has no effect unless it comes first in its alternative", line)

    def _end_option(self, group: _Group, line: int) -> None:
        if not group.items:
            cause = "a rule or an alternative is empty; write NULL as a rule reference for that"
            if self.rules.syntax != "jsgf":
                raise self.rules.error(cause, line)
            self.rules.tolerate(cause, line)
            group.items.append(NULL)
        unspeakable = group.weight == 0 and self.rules.syntax == "jsgf"  # JSGF 4.2.3
        group.options.append(VOID if unspeakable else series(group.items))
        group.weights.append(1.0 if group.weight is None else group.weight)
        group.items, group.weight = [], None

    def _close(self, group: _Group, mark: str, line: int) -> Expansion:
        if mark != group.closer:
            opened = "" if group.closer == ";" else f" to close the bracket on line {group.line}"
            raise self.rules.error(f"expected {group.closer}{opened}, found {mark}", line)
        if mark != ";" and not group.items and not group.options:
            return series(())
        self._end_option(group, line)
        node = choice(group.options, group.weights)
        return repeat(node, 0, 1) if mark == "]" else node

    def _unfinished(self, groups: list[_Group]) -> Expansion:
        if self.at_end() and len(groups) == 1:
            self.rules.tolerate("the last rule should end with ;", groups[0].line)
            return self._close(groups[0], ";", groups[0].line)
        if self.at_end():
            raise self.rules.error(f"a bracket is never closed with {groups[-1].closer}", groups[-1].line)
        for opening, what in _UNCLOSED.items():
            if self.text.startswith(opening, self.position):
                raise self.rules.error(f"{what} is never closed", self.line)
        if self.text.startswith("=", self.position):
            raise self.rules.error(
                f"found = inside the rule of line {groups[0].line}; is a ; missing?", self.line
            )
        raise self.unexpected("a token, a rule reference or a tag")
