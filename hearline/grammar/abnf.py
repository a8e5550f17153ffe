"""Reads the ABNF form of SRGS 1.0."""

import re
from copy import deepcopy

from hearline.grammar.errors import GrammarError
from hearline.grammar.model import SPECIAL_RULES, Expansion, Reference, series
from hearline.grammar.notation import POSTFIX_COUNTS, NotationReader, lexemes
from hearline.grammar.ruleset import RuleSet
from hearline.grammar.tree import Tag

_LEGAL_HEADER = re.compile(r"#ABNF 1\.0(?: [\w.:-]+)?;\n")
_HEADER = re.compile(r"#\s*ABNF(?:[ \t]+V?[0-9.]+(?:[ \t]+[\w.:-]+)?)?[ \t]*;?", re.I)
_NAME = r"[\w.-]+"
_TAG = r"\{!\{(?P<wide_tag>.*?)\}!\}|\{(?!!\{)(?P<tag>[^}]*)\}"
_BRACES = re.compile(r"[{}]")
_KEYWORD = re.compile(r"(?:language|mode|root|tag-format|base|lexicon|meta|http-equiv|public|private)\b")
_RULE_NAME = re.compile(rf"\$({_NAME})")
_HEADER_TAG = re.compile(_TAG, re.S)
_WORD = re.compile(r"[\w-]+")
_URI = re.compile(r"<([^<>\n]*)>(?:\s*~\s*<[^<>\n]*>)?")
_TAG_FORMAT = re.compile(r"(?:&lt;|&gt;|[^;\s])+")
_STRING = re.compile(r"\"([^\"]*)\"|'([^']*)'")
_IS = re.compile(r"is\b")
_SINGLE_DECLARATIONS = ("language", "mode", "root", "tag-format", "base")


def read_abnf(text: str, rules: RuleSet) -> RuleSet:
    rules.syntax = "abnf"
    spare = deepcopy(rules)
    try:
        _Reader(text, rules, nested_braces=False).read()
    except GrammarError as error:
        if rules.strict or "}" not in text or " limit of " in error.cause:
            raise
        # By SRGS 2.6 the first } ends a tag, but authors put whole blocks of script between plain braces.
        try:
            _Reader(text, spare, nested_braces=True).read()
        except GrammarError as second:
            raise max(error, second, key=lambda failure: failure.line or 0) from None
        return spare
    return rules


class _Reader(NotationReader):
    lexeme = lexemes(
        r'(?P<word>(?:[^\s;=|*+?()\[\]<>{}$"/!~:]++|:(?!")|(?<=\w)/(?=\w))++)'
        rf"|\$(?P<rule>{_NAME})"
        r"|\$<(?P<uri>[^<>\n]*)>(?:\s*~\s*<(?P<media_type>[^<>\n]*)>)?"
        r'|"(?P<quoted>[^"]*)"'
        rf"|{_TAG}"
        r"|<(?P<repeat>[^<>]*)>"
        r"|!(?P<language>[A-Za-z][\w-]*)"
        r"|(?P<postfix>[*+?])"
        r'|:(?P<value>"[^"]*")'
    )

    def __init__(self, text: str, rules: RuleSet, nested_braces: bool) -> None:
        super().__init__(text, rules)
        self._nested_braces = nested_braces
        self._declared: set[str] = set()

    def read(self) -> None:
        if not _LEGAL_HEADER.match(self.text):
            self.rules.tolerate("the first line should be exactly '#ABNF 1.0;' or '#ABNF 1.0 ENCODING;'", 1)
        self.take(_HEADER)
        while not self.at_end():
            line = self.line
            if self.text.startswith("$", self.position):
                self.rule(self.expect(_RULE_NAME, "a rule name")[1], False, line)
            elif tag := self.take(_HEADER_TAG):
                self.rules.header_tags.append(self._tag(tag, line))
                self.end_statement(line)
            elif self.take_mark(";"):
                self.rules.tolerate("a ; ends nothing", line)
            else:
                self._statement(self.expect(_KEYWORD, "a declaration or a rule")[0], line)

    def _statement(self, keyword: str, line: int) -> None:
        rules = self.rules
        if keyword in ("public", "private"):
            self.rule(self.expect(_RULE_NAME, "a rule name")[1], keyword == "public", line)
            return
        if keyword in self._declared:
            raise rules.error(f"{keyword} is declared twice", line)
        if keyword in _SINGLE_DECLARATIONS:
            self._declared.add(keyword)
        if rules.rules:
            if keyword == "mode":
                raise rules.error("mode must be declared before the rules", line)
            rules.tolerate("declarations should come before the rules", line)

        if keyword == "root":
            name = self.expect(_RULE_NAME, "a rule name")[1]
            rules.root = Reference(name, line)
            if self.text.startswith("=", self.position):
                rules.tolerate("the root should be declared apart from its rule", line)
                self.rule(name, True, line)
                return
        else:
            self._declaration(keyword, line)
        self.end_statement(line)

    def _declaration(self, keyword: str, line: int) -> None:
        rules = self.rules
        if keyword == "language":
            rules.language = self.expect(_WORD, "a language such as en-US")[0]
        elif keyword == "mode":
            rules.set_mode(self.expect(_WORD, "voice or dtmf")[0], line)
        elif keyword == "tag-format":
            written = self.take(_URI)
            if not written:
                rules.tolerate("the tag-format should be between < and >", line)
            rules.set_tag_format((written or self.expect(_TAG_FORMAT, "a tag format"))[0])
        elif keyword == "base":
            rules.base = self.expect(_URI, "a URI between < and >")[1].strip()
        elif keyword == "lexicon":
            rules.lexicon_uris.append((self.expect(_URI, "a URI between < and >")[1].strip(), line))
        else:
            name = self.expect(_STRING, "a quoted name")[0][1:-1]
            self.expect(_IS, "'is'")
            content = self.expect(_STRING, "a quoted value")[0][1:-1]
            if keyword == "meta":
                rules.declare_meta(name, content, line)

    def add(self, kind: str, found: re.Match[str], items: list[Expansion], line: int) -> None:
        rules, text = self.rules, found[kind]
        if kind == "word":
            items.append(series(rules.tokens([text], line)))
        elif kind == "rule":
            items.append(SPECIAL_RULES.get(text) or rules.reference(text, line))
        elif kind in ("tag", "wide_tag"):
            items.append(self._tag(found, line))
        elif kind == "quoted":
            items.append(series(rules.quoted(text, line)))
        elif kind in ("uri", "media_type"):
            items.append(rules.uri_reference(found["uri"], found["media_type"], line))
        elif kind == "repeat":
            counts, slash, probability = text.partition("/")
            self.repeat_last(items, counts, probability.strip().removesuffix("/") if slash else None, line)
        elif kind == "postfix":
            self._postfix(found, items, line)
        elif kind == "value":
            rules.tolerate('LumenVox\'s :"value" should be written as a tag', line)
            items.append(Tag(text, line))
        elif not items:
            raise rules.error("a language has nothing before it to apply to", line)
        else:
            items[-1] = rules.in_language(items[-1], text)

    def _postfix(self, found: re.Match[str], items: list[Expansion], line: int) -> None:
        if found[0] == "*" and self.rules.mode == "dtmf":
            attached = self.text[found.start() - 1] in ")]" or (
                items and isinstance(items[-1], Reference) and not self.text[found.start() - 1].isspace()
            )
            if not attached:
                self.rules.tolerate('the star key should be quoted: "*"', line)
                items.append("*")
                return
        counts = POSTFIX_COUNTS[found[0]]
        self.rules.tolerate(f"{found[0]} is reserved in ABNF; the repeat is written <{counts}>", line)
        self.repeat_last(items, counts, None, line)

    def _tag(self, found: re.Match[str], line: int) -> Tag:
        if found["tag"] is None:
            return Tag(found["wide_tag"], line)
        if not self._nested_braces or "{" not in found["tag"]:
            return Tag(found["tag"], line)
        depth = 0
        for brace in _BRACES.finditer(self.text, found.start()):
            depth += 1 if brace[0] == "{" else -1
            if depth == 0:
                self.rules.warn("a tag that holds braces should be between {!{ and }!}", line)
                self.position, self.line = found.start(), line
                self.move_to(brace.end())
                return Tag(self.text[found.start() + 1 : brace.start()], line)
        raise self.rules.error("a tag is never closed", line)
