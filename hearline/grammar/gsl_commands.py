"""Reads the commands that GSL has between braces: `{<size $s> return(add($a 1))}`."""

import re
from functools import lru_cache
from typing import Literal, NamedTuple

from hearline.grammar.errors import GrammarError, excerpt

ARITIES = {
    **dict.fromkeys(("neg", "first", "last", "rest"), 1),
    **dict.fromkeys(("add", "sub", "mul", "div", "strcat", "concat", "insert-begin", "insert-end"), 2),
}
MOST_NESTED = 32
MOST_CHARACTERS = 10_000
BIND = ":"
"""A tag of this and a name keeps the latest referenced rule's value in a variable: `City:c`."""
MARK = "("
"""A tag of this stands where the words of a command's `$string` begin."""

_LEXEME = re.compile(r'\s*+(?:;[^\n]*+\s*+)*+(?:("(?:[^"\\]|\\.)*+"|[^\s<>()\[\]";=,]++\(?|[^\s;])|\Z)', re.S)
_WHOLE_NUMBER = re.compile(r"-?[1-9][0-9]{0,14}|0")
_NAME = re.compile(r'[^\s<>()\[\]";=,$]+')


class Term(NamedTuple):
    kind: Literal["constant", "variable", "call", "list", "structure", "slot", "return"]
    value: str | int = ""
    """The constant, or the name of the variable, function or slot."""
    terms: tuple["Term", ...] = ()


def reads_words(terms: tuple[Term, ...]) -> bool:
    return any(term[:2] == ("variable", "string") or reads_words(term.terms) for term in terms)


@lru_cache(maxsize=4096)
def read_commands(text: str) -> tuple[Term, ...]:
    """Terms of the kinds "slot" and "return". Raises a GrammarError that has no place."""
    if len(text) > MOST_CHARACTERS:
        raise GrammarError(f"past the command length limit of {MOST_CHARACTERS:,} characters")
    reader = _Reader([found for found in _LEXEME.findall(text) if found])
    commands = []
    while reader.left:
        commands.append(reader.command())
    return tuple(commands)


class _Reader:
    def __init__(self, lexemes: list[str]) -> None:
        self.left = lexemes[::-1]

    def _take(self, *wanted: str) -> bool:
        found = bool(self.left) and self.left[-1] in wanted
        if found:
            self.left.pop()
        return found

    def _unexpected(self, wanted: str) -> GrammarError:
        found = excerpt(self.left[-1]) if self.left else "its end"
        return GrammarError(f"expected {wanted} in a command, found {found}")

    def _expect(self, mark: str, wanted: str = "") -> None:
        if not self._take(mark):
            raise self._unexpected(wanted or mark)

    def command(self) -> Term:
        if self._take("return"):
            self._expect("(")
        elif not self._take("return("):
            return self._slot(0, "<slot value> or return(value)")
        value = self._value(0)
        self._expect(")")
        return Term("return", "", (value,))

    def _slot(self, depth: int, wanted: str) -> Term:
        self._expect("<", wanted)
        if not self.left or not _NAME.fullmatch(self.left[-1]):
            raise self._unexpected("a slot's name")
        name = self.left.pop()
        self._take("=")
        value = self._value(depth)
        self._expect(">")
        return Term("slot", name, (value,))

    def _values(self, depth: int) -> tuple[Term, ...]:
        values = []
        while not self._take(")"):
            values.append(self._value(depth + 1))
        return tuple(values)

    def _value(self, depth: int) -> Term:
        if depth > MOST_NESTED:
            raise GrammarError(f"past the command nesting limit of {MOST_NESTED} levels")
        if self._take("("):
            return Term("list", "", self._values(depth))
        if self._take("["):
            slots = []
            while not self._take("]"):
                slots.append(self._slot(depth + 1, "<name value> or ]"))
            return Term("structure", "", tuple(slots))
        if not self.left or self.left[-1] in ("<", ">", ")", "]", "=", ",", '"'):
            raise self._unexpected("a value")
        text = self.left.pop()
        if text.startswith('"'):
            return Term("constant", re.sub(r'\\(["\\])', r"\1", text[1:-1]))
        if text.endswith("(") or (text in ARITIES and self._take("(")):
            return self._call(text.removesuffix("("), depth)
        if text.startswith("$"):
            return Term("variable", text[1:])
        return Term("constant", int(text) if _WHOLE_NUMBER.fullmatch(text) else text)

    def _call(self, name: str, depth: int) -> Term:
        if name not in ARITIES:
            raise GrammarError(f"GSL has no function {excerpt(name)}; it has {', '.join(ARITIES)}")
        arguments = self._values(depth)
        if len(arguments) != ARITIES[name]:
            raise GrammarError(f"{name} takes {'two values' if ARITIES[name] == 2 else 'one value'}")
        return Term("call", name, arguments)
