"""Runs a parse path whose scripts only assign, as most do, without the cost of a QuickJS context.

It takes the request that interpreter.js takes and must give the same reply. In any doubt it gives up.
"""

import re
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, NamedTuple

_LONGEST_SCRIPT = 500
_NAME = r"(?!SWI_|__)[A-Za-z_]\w*+"
_STATEMENT = re.compile(
    rf"""\s*+out(?:\.(?P<key>{_NAME}))?+\s*+(?P<appends>\+?+)=\s*+
    (?: "(?P<double>[^"\\\x00-\x1f]*+)" | '(?P<single>[^'\\\x00-\x1f]*+)' | (?P<number>0|[1-9]\d{{0,8}}+)
      | (?P<truth>true|false) | (?P<empty>\{{\}}|new\ Object\(\)) | rules\.(?P<rule>latest\(\)|{_NAME})
    )\s*+(?:;\s*+|\Z)""",
    re.VERBOSE | re.ASCII,
)
_LATEST = "latest()"
_BYTES_PER_CHARACTER = 6
"""At most, in JSON."""
_PUNCTUATION = 4


class _Unsure(Exception):
    """Only the interpreter can tell what this does."""


class _Statement(NamedTuple):
    key: str | None
    appends: bool
    rule: str | None
    constant: Any
    """Without a rule, None stands for a new object."""


@dataclass(slots=True)
class _Match:
    source: dict[str, Any]
    value: Any = None
    size: int = 0
    """More than the characters of the value. References can double it at each level."""
    owns_value: bool = False
    children: dict[str, "_Match"] = field(default_factory=dict)

    def run(self, statement: _Statement) -> None:
        key, appends, rule, value = statement
        if rule is not None:
            if rule not in self.children:
                raise _Unsure
            value, size = self.children[rule].value, self.children[rule].size
        else:
            value = {} if value is None else value
            size = len(str(value))
        self.size += size + len(key or "") + _PUNCTUATION
        if key is not None and self.value is None:
            self.value, self.owns_value = {}, True
        # To change an object that another rule holds would change that rule's value too.
        if key is not None and not self.owns_value:
            raise _Unsure
        if appends:
            earlier = self.value if key is None else self.value.get(key)
            if type(earlier) is not str or type(value) is not str:
                raise _Unsure
            value = earlier + value
        if key is None:
            self.value, self.owns_value = value, rule is None and type(value) is dict
        else:
            self.value[key] = value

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
            match.run(_Statement(None, False, None, arguments[0]))
        elif step == "script" and len(arguments[0]) <= _LONGEST_SCRIPT:
            for statement in _statements(arguments[0]):
                match.run(statement)
                if match.size > most:
                    break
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
        if not (found := _STATEMENT.match(script, at)):
            raise _Unsure
        constant: Any = found["single"] if found["double"] is None else found["double"]
        if found["number"] or found["truth"]:
            constant = int(found["number"]) if found["number"] else found["truth"] == "true"
        statements.append(_Statement(found["key"], bool(found["appends"]), found["rule"], constant))
        at = found.end()
    return tuple(statements)
