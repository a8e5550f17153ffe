"""Reads JSGF 1.0."""

import re

from hearline.grammar.encoding import charset_name
from hearline.grammar.errors import excerpt
from hearline.grammar.model import SPECIAL_RULES, Expansion, series
from hearline.grammar.notation import POSTFIX_COUNTS, NotationReader, lexemes
from hearline.grammar.ruleset import RuleSet
from hearline.grammar.tree import Tag

_LEGAL_HEADER = re.compile(r"#JSGF[ \t]+[Vv]1\.0(?:[ \t]+[\w.:-]+){0,2}[ \t]*;")
_HEADER = re.compile(r"#\s*JSGF(?:[ \t]+V?[0-9.]+(?:[ \t]+([\w.:-]+))?(?:[ \t]+([\w-]+))?)?[ \t]*;?", re.I)
_LOCALE = re.compile(r"[a-z]{2,3}(?:[_-][A-Za-z]{2})?")
_KEYWORD = re.compile(r"(?:grammar|import|public)\b")
_GRAMMAR_NAME = re.compile(r"[^\s;]+")
_RULE_NAME = re.compile(r"<\s*+([^<>\s]++)\s*+>")
_ESCAPE = re.compile(r'\\([\\"{}])')


def read_jsgf(text: str, rules: RuleSet) -> None:
    rules.syntax = rules.tag_format = "jsgf"
    _Reader(text, rules).read()


class _Reader(NotationReader):
    lexeme = lexemes(
        r'(?P<word>[^\s;=|*+()\[\]<>{}"/]++(?:/[^\s;=|*+()\[\]<>{}"/]++)*+)'
        r"|<\s*+(?P<rule>[^<>\s]++)\s*+>"
        r'|"(?P<quoted>(?:[^"\\]++|\\.)*+)"'
        r"|\{(?P<tag>(?:[^}\\]++|\\.)*+)\}"
        r"|(?P<postfix>[*+])"
    )

    def read(self) -> None:
        rules = self.rules
        self._header()
        while not self.at_end():
            line = self.line
            found = self.take(_KEYWORD)
            keyword = found[0] if found else None
            if keyword == "grammar":
                rules.name = self.expect(_GRAMMAR_NAME, "the grammar's name")[0]
                self.end_statement(line)
            elif keyword == "import":
                name = self.expect(_RULE_NAME, "<grammar.rule> or <grammar.*>")[1]
                if "." not in name:
                    raise rules.error(
                        f"the import {excerpt(name)} should be <grammar.rule> or <grammar.*>", line
                    )
                rules.imports.append((name, line))
                self.end_statement(line)
            else:
                self.rule(self.expect(_RULE_NAME, "a declaration or a rule")[1], keyword == "public", line)
        if rules.name is None:
            rules.tolerate("a JSGF grammar should declare its name: grammar NAME;", 1)

    def _header(self) -> None:
        if not _LEGAL_HEADER.match(self.text):
            self.rules.tolerate("the first line should be '#JSGF V1.0;'", 1)
        header = self.take(_HEADER)
        encoding, locale = header.groups() if header else (None, None)
        if encoding and not locale and _LOCALE.fullmatch(encoding) and not charset_name(encoding):
            self.rules.tolerate("the header has its locale where the encoding should be", 1)
            locale = encoding
        if locale:
            self.rules.language = locale.replace("_", "-")

    def add(self, kind: str, found: re.Match[str], items: list[Expansion], line: int) -> None:
        rules, text = self.rules, found[kind]
        if kind == "word":
            items += rules.tokens([text], line)
        elif kind == "rule":
            items.append(SPECIAL_RULES[text] if text in ("NULL", "VOID") else rules.reference(text, line))
        elif kind == "quoted":
            items.append(series(rules.quoted(_ESCAPE.sub(r"\1", text), line)))
        elif kind == "postfix":
            self.repeat_last(items, POSTFIX_COUNTS[text], None, line)
        else:
            # A JSGF tag is an operator on what stands before it, so a repeat after it takes both.
            tag = Tag(_ESCAPE.sub(r"\1", text), line)
            items.append(series([items.pop(), tag]) if items else tag)
