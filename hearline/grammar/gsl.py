"""Reads Nuance's Grammar Specification Language."""

import re
from copy import deepcopy
from dataclasses import dataclass, field

from hearline.grammar import limits
from hearline.grammar.errors import GrammarError, excerpt
from hearline.grammar.gsl_commands import BIND, MARK, read_commands, reads_words
from hearline.grammar.model import SPECIAL_RULES, VOID, Expansion, Reference, choice, repeat, series
from hearline.grammar.notation import CLOSERS, POSTFIX_COUNTS, TextReader
from hearline.grammar.ruleset import RuleSet
from hearline.grammar.tree import Tag

_WORD = r'[^\s()\[\]{}<>;"?+*~:=,$\0]++'
_LEXEME = re.compile(
    r"(?P<key>(?i:dtmf)-[*#?])"
    rf"|(?P<word>{_WORD})"
    r'|"(?P<quoted>[^"]*+)"'
    r"|<(?P<uri>[^<>\n]*+)>"
    r"|(?P<open>[(\[])|(?P<close>[)\]])|(?P<prefix>[?*+])"
)
_SUFFIX = re.compile(
    r":(?P<variable>[\w-]++)|~\s*+(?P<probability>[0-9.]++(?:[eE]-?[0-9]++)?)"
    r'|\{(?P<commands>(?:[^}"]++|"(?:[^"\\]|\\.)*+")*+)\}',
    re.S,
)
_RULE_HEAD = re.compile(
    rf"(?P<top>\.)?(?P<name>{_WORD})(?P<scope>(?::(?:public|private|dynamic))*+)(?:\s*+=)?"
)
# A dial plan has one line for the whole grammar, so its rules follow the header where a comment would.
_HEADER_BEFORE_RULES = re.compile(r"\A\s*+;\s*+GSL\s*+2\.0;?(?=[ \t]*+(?:\S*+[ \t]*+=?[ \t]*+)?[?*+]?[(\[])")
_UNCLOSED = {'"': "a quoted token", "{": "a command", "<": "a <"}
_ANONYMOUS = "Main"


def read_gsl(text: str, rules: RuleSet) -> RuleSet:
    """A grammar may list words and DTMF digits side by side. Each mode then gets its own rules."""
    rules.syntax = "gsl"
    text = _HEADER_BEFORE_RULES.sub(lambda header: "\n" * header[0].count("\n"), text)
    dtmf = deepcopy(rules)
    dtmf.mode = "dtmf"
    modes = _Reader(text, rules).read()
    if "dtmf" not in modes:
        return rules
    _Reader(text, dtmf).read()
    if "voice" not in modes:
        return dtmf
    dtmf.finish()
    rules.dtmf = dtmf
    return rules


@dataclass(slots=True)
class _Group:
    closer: str
    line: int
    prefixes: str
    items: list[Expansion] = field(default_factory=list)
    weights: list[float] = field(default_factory=list)


class _Reader(TextReader):
    blanks = re.compile(r"(?:\s++|;[^\n]*+)*+")

    def __init__(self, text: str, rules: RuleSet) -> None:
        super().__init__(text, rules)
        self._modes: set[str] = set()

    def read(self) -> set[str]:
        """Gives the modes of the tokens that it met."""
        rules = self.rules
        if self.text.startswith(("(", "[", "?", "*", "+"), self.position):
            line, items = self.line, [self._expansion()]
            while not self.at_end() and not self._at_rule():
                items.append(self._expansion())
            rules.define(_ANONYMOUS, series(items), True, line)
        tops = list(rules.rules)
        while not self.at_end():
            line = self.line
            if self.text.startswith("#include", self.position):
                raise rules.error("#include is not supported; refer to a rule as <file.gsl#Rule>", line)
            if not self._at_rule():
                raise self.unexpected("a rule's name, which has a capital letter")
            head = self.expect(_RULE_HEAD, "a rule's name")
            rules.define(
                head["name"], self._expansion(), bool(head["top"]) or "public" in head["scope"], line
            )
            tops += [head["name"]] if head["top"] else []
        public = [name for name, rule in rules.rules.items() if rule.public]
        if candidates := tops or public or [*rules.rules]:
            rules.root = Reference(candidates[0], rules.rules[candidates[0]].line)
        return self._modes

    def _at_rule(self) -> bool:
        head = _RULE_HEAD.match(self.text, self.position)
        return head is not None and _is_rule_name(head["name"])

    def _expansion(self) -> Expansion:
        """One word, reference or bracket, with its operators."""
        groups = [_Group("", self.line, "")]
        prefixes = ""
        while len(groups) > 1 or not groups[0].items:
            line = self.line
            found = self._lexeme(groups[-1])
            if found["prefix"]:
                prefixes += found[0]
            elif found["open"]:
                groups.append(_Group(CLOSERS[found[0]], line, prefixes))
                prefixes = ""
            elif found["close"]:
                group = groups.pop()
                if prefixes or found[0] != group.closer:
                    wanted = "a word" if prefixes or not groups else f"{group.closer} for line {group.line}"
                    raise self.rules.error(f"expected {wanted}, found {found[0]}", line)
                node = series(group.items) if found[0] == ")" else choice(group.items, group.weights)
                self._add(node, group.prefixes, groups[-1], is_reference=False)
            else:
                is_reference = found["uri"] is not None or _is_rule_name(found["word"] or "")
                self._add(self._leaf(found, line), prefixes, groups[-1], is_reference=is_reference)
                prefixes = ""
            if len(groups) + len(prefixes) > limits.NESTING:
                raise limits.exceeded("nesting", limits.NESTING, "levels", self.rules.uri, line)
        return groups[0].items[0]

    def _lexeme(self, group: _Group) -> re.Match[str]:
        self.count_lexeme()
        if found := self.take(_LEXEME):
            return found
        if self.at_end() and group.closer:
            raise self.rules.error(f"a bracket is never closed with {group.closer}", group.line)
        what = _UNCLOSED.get(self.text[self.position : self.position + 1])
        if what and not _SUFFIX.match(self.text, self.position):
            raise self.rules.error(f"{what} is never closed", self.line)
        raise self.unexpected("a word, a rule's name or a bracket")

    def _leaf(self, found: re.Match[str], line: int) -> Expansion:
        rules, text = self.rules, found[found.lastgroup or 0]
        if found["uri"] is not None:
            mode = "dtmf" if re.match(r"\s*builtin:/*dtmf/", text, re.I) else "voice"
            is_wanted = text.startswith("#") or self._is_own(mode)
            return rules.uri_reference(text, None, line) if is_wanted else VOID
        if found["word"] and _is_rule_name(text):
            return SPECIAL_RULES.get(text) or rules.reference(text.removeprefix("."), line)
        if not self._is_own("dtmf" if text.lower().startswith("dtmf-") else "voice"):
            return VOID
        if text.lower() == "dtmf-?":
            return choice([*"0123456789"], ())
        return series(rules.quoted(text, line))

    def _is_own(self, mode: str) -> bool:
        self._modes.add(mode)
        return mode == self.rules.mode

    def _add(self, node: Expansion, prefixes: str, group: _Group, *, is_reference: bool) -> None:
        """Commands bind tighter than ?, * and +, so they run only where the words were said."""
        rules, line = self.rules, self.line
        marks: list[Expansion] = []
        tags: list[Expansion] = []
        probability = None
        while found := self.take(_SUFFIX):
            self.count_lexeme()
            if found["probability"]:
                probability = rules.number(found["probability"], "probability", line)
            elif found["variable"]:
                if not is_reference:
                    raise rules.error(f"{excerpt(found[0])} must follow a rule's name", line)
                tags.append(Tag(BIND + found["variable"], line))
            else:
                try:
                    commands = read_commands(found["commands"])
                except GrammarError as error:
                    raise rules.error(error.cause, line) from None
                marks += [Tag(MARK, line)] if reads_words(commands) else []
                tags.append(Tag(found["commands"], line))
            line = self.line
        node = series([*marks, node, *tags])
        if prefixes:
            # Any two different operators together allow any number.
            counts = POSTFIX_COUNTS[prefixes[0] if len(set(prefixes)) == 1 else "*"]
            if probability is not None and probability > 1:
                raise rules.error(f"a repeat probability must be from 0 to 1, not {probability:g}", line)
            node = repeat(node, int(counts[0]), 1 if counts == "0-1" else None, probability)
        group.items.append(node)
        group.weights.append(1.0 if prefixes or probability is None else probability)


def _is_rule_name(word: str) -> bool:
    return word != word.lower() and not word.lower().startswith("dtmf-")
