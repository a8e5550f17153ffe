"""Runs a parse path whose scripts only assign, add and multiply, without the cost of a QuickJS context.

It takes the request that interpreter.js takes and must give the same reply. In any doubt it gives up.
"""

import re
from dataclasses import dataclass, field
from functools import lru_cache, partial, reduce
from typing import Any, Literal, NamedTuple

_LONGEST_SCRIPT = 500
_NAME = r"(?!SWI_|__)[A-Za-z_]\w*+"
_TARGET = re.compile(rf"\s*+out(?:\.(?P<key>{_NAME}))?+\s*+(?P<operator>[+*]?+)=", re.ASCII)
_OPERAND = re.compile(
    rf"""\s*+
    (?: "(?P<double>[^"\\\x00-\x1f]*+)" | '(?P<single>[^'\\\x00-\x1f]*+)' | (?P<number>0|[1-9]\d{{0,9}}+)
      | (?P<truth>true|false) | (?P<empty>\{{\}}|new\ Object\(\)) | rules\.(?P<rule>latest\(\)|{_NAME})
      | (?P<own>out)(?:\.(?P<key>{_NAME}))?+
    )\s*+(?:(?P<operator>[+*])|;\s*+|\Z)""",
    re.VERBOSE | re.ASCII,
)
_LARGEST_EXACT = 2**53
_LATEST = "latest()"
_BYTES_PER_CHARACTER = 6
"""At most, in JSON."""
_PUNCTUATION = 4


class _Unsure(Exception):
    """Only the interpreter can tell what this does."""


class _Operand(NamedTuple):
    kind: Literal["constant", "object", "rule", "own"]
    content: Any = None
    """The constant, the rule's name, or the key of `out` if there is one."""


class _Statement(NamedTuple):
    key: str | None
    operator: str
    """What stands before the equals sign."""
    terms: tuple[tuple[_Operand, ...], ...]
    """A sum of products."""


def _combine(operator: str, left: Any, right: Any) -> int | str:
    """Only what JavaScript and Python agree on."""
    kinds = {type(left), type(right)}
    if kinds == {int} and (number := left + right if operator == "+" else left * right) < _LARGEST_EXACT:
        return int(number)
    if operator == "+" and kinds in ({str}, {str, int}):
        return f"{left}{right}"
    raise _Unsure


@dataclass(slots=True)
class _Match:
    source: dict[str, Any]
    value: Any = None
    size: int = 0
    """More than the characters of the value. References can double it at each level."""
    owns_value: bool = False
    children: dict[str, "_Match"] = field(default_factory=dict)

    def run(self, statement: _Statement, most: int) -> None:
        key, operator, terms = statement
        products = [
            reduce(partial(_combine, "*"), [self._read(each, most) for each in term]) for term in terms
        ]
        value = reduce(partial(_combine, "+"), products)
        if operator:
            value = _combine(operator, self._own(key), value)
        self.size += len(key or "")
        if key is None:
            self.value, self.owns_value = value, terms[0][0].kind == "object"
            return
        if self.value is None:
            self.value, self.owns_value = {}, True
        # To change an object that another rule holds would change that rule's value too.
        if not self.owns_value:
            raise _Unsure
        self.value[key] = value

    def _read(self, operand: _Operand, most: int) -> Any:
        kind, content = operand
        if kind == "rule":
            if content not in self.children:
                raise _Unsure
            value, size = self.children[content].value, self.children[content].size
        else:
            value = {} if kind == "object" else self._own(content) if kind == "own" else content
            size = len(str(value))
        self.size += size + _PUNCTUATION
        if self.size > most:
            raise _Unsure
        return value

    def _own(self, key: str | None) -> int | str:
        value = self.value if key is None else self.value.get(key) if type(self.value) is dict else None
        if not isinstance(value, int | str):
            raise _Unsure
        return value

    def adopt(self, child: "_Match") -> None:
        name = child.source["name"]
        self.children[_LATEST] = child
        hidden = child.source["byRoot"] and name in self.children and not self.children[name].source["byRoot"]
        if not hidden and name not in ("latest", _LATEST):
            self.children[name] = child


def run_assignments(request: dict[str, Any], result_bytes: int) -> dict[str, Any] | None:
    """The reply, or None if the interpreter is needed."""
    if any(document["header"] for document in request["documents"]):
        return None
    try:
        return {"meaning": _run(request, result_bytes // _BYTES_PER_CHARACTER)}
    except _Unsure:
        return None


def only_assigns(script: str) -> bool:
    """If so, its syntax is sound."""
    try:
        return len(script) <= _LONGEST_SCRIPT and bool(_statements(script))
    except _Unsure:
        return False


def _run(request: dict[str, Any], most: int) -> Any:
    matches = [_Match(source) for source in request["rules"]]
    unclosed: list[_Match] = []
    for step, *arguments in request["steps"]:
        if step == "open":
            unclosed.append(matches[arguments[0]])
            continue
        match = unclosed[-1]
        if step == "close":
            _close(unclosed.pop(), matches, request["tokens"])
            if unclosed:
                unclosed[-1].adopt(match)
        elif step == "constant" and type(arguments[0]) in (str, bool):
            match.run(_Statement(None, "", ((_Operand("constant", arguments[0]),),)), most)
        elif step == "script" and len(arguments[0]) <= _LONGEST_SCRIPT:
            for statement in _statements(arguments[0]):
                match.run(statement, most)
        else:
            raise _Unsure
        if match.size > most:
            raise _Unsure
    return matches[0].value


def _close(match: _Match, matches: list[_Match], tokens: list[str]) -> None:
    if match.value is not None:
        return
    if (fallback := match.source["fallback"]) is None:
        match.value = " ".join(tokens[match.source["start"] : match.source["end"]])
        match.size = len(match.value) + _PUNCTUATION
    else:
        match.value, match.size = matches[fallback].value, matches[fallback].size


@lru_cache(maxsize=4096)
def _statements(script: str) -> tuple[_Statement, ...]:
    statements: list[_Statement] = []
    at = 0
    while at < len(script) or not statements:
        if not (target := _TARGET.match(script, at)):
            raise _Unsure
        terms: list[list[_Operand]] = []
        at, operator = target.end(), "+"
        while operator:
            if not (found := _OPERAND.match(script, at)):
                raise _Unsure
            if operator == "+":
                terms.append([])
            terms[-1].append(_operand(found))
            at, operator = found.end(), found["operator"]
        statements.append(_Statement(target["key"], target["operator"], tuple(map(tuple, terms))))
    return tuple(statements)


def _operand(found: re.Match[str]) -> _Operand:
    if found["rule"]:
        return _Operand("rule", found["rule"])
    if found["own"]:
        return _Operand("own", found["key"])
    if found["empty"]:
        return _Operand("object")
    if found["number"]:
        return _Operand("constant", int(found["number"]))
    if found["truth"]:
        return _Operand("constant", found["truth"] == "true")
    return _Operand("constant", found["single"] if found["double"] is None else found["double"])
