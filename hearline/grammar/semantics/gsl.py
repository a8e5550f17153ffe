"""Runs the commands of a GSL grammar. They have no loops, so they need no sandbox."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

from hearline.grammar.errors import SemanticError
from hearline.grammar.gsl_commands import BIND, MARK, Term, read_commands, reads_words
from hearline.grammar.semantics import sandbox
from hearline.grammar.semantics.faults import TagError
from hearline.grammar.tree import RuleMatch, Tag

_MOST_WORK = 2_000_000
"""Characters and items of all the values that one sentence's commands make."""
_LARGEST_EXACT = 2**53
_WHOLE_NUMBER = re.compile(r"-?[0-9]{1,16}")


@dataclass(slots=True)
class _Rule:
    match: RuleMatch
    items: Iterator[str | Tag | RuleMatch]
    returned: Any = None
    inherited: Any = None
    """The last value that a referenced rule gave."""
    latest: Any = None
    """What the last referenced rule gave, which may be nothing."""
    variables: dict[str, Any] = field(default_factory=dict)
    marks: list[int] = field(default_factory=list)


class GslInterpreter:
    """For one sentence. None stands for a variable that is not set."""

    def __init__(self, meaning_of: Callable[[RuleMatch], Any]) -> None:
        """`meaning_of` is asked about referenced rules that are not in GSL."""
        self._meaning_of = meaning_of
        self._slots: dict[str, Any] = {}
        self._tokens: list[str] = []
        self._work = 0

    def meaning(self, tree: RuleMatch) -> Any:
        """The slots that were filled, or else the returned value, or else None."""
        stack = [_Rule(tree, iter(tree.items))]
        while True:
            rule = stack[-1]
            item = next(rule.items, None)
            if isinstance(item, str):
                self._tokens.append(item)
            elif isinstance(item, Tag):
                self._run(rule, item)
            elif item is not None and item.origin.syntax == "gsl":
                stack.append(_Rule(item, iter(item.items)))
            else:
                if item is None:
                    value = rule.inherited if stack.pop().returned is None else rule.returned
                else:
                    self._tokens += item.tokens()
                    value = self._meaning_of(item)
                if not stack:
                    return self._counted(self._slots or value)
                stack[-1].latest = value
                if value is not None:
                    stack[-1].inherited = value

    def _run(self, rule: _Rule, tag: Tag) -> None:
        if tag.text == MARK:
            rule.marks.append(len(self._tokens))
        elif tag.text.startswith(BIND):
            rule.variables[tag.text.removeprefix(BIND)] = rule.latest
        else:
            commands = read_commands(tag.text)
            if reads_words(commands):
                rule.variables["string"] = " ".join(self._tokens[rule.marks.pop() :])
            try:
                for command in commands:
                    value = self._value(rule, command.terms[0])
                    if command.kind == "slot":
                        _fill(self._slots, str(command.value), value)
                    elif value is not None:
                        rule.returned = value
            except SemanticError as error:
                raise TagError(f"a command failed: {error}", rule.match.origin.uri, tag.line) from None

    def _value(self, rule: _Rule, term: Term) -> Any:
        name = str(term.value)
        if term.kind == "constant":
            return term.value
        if term.kind == "variable":
            name, *fields = name.split(".")
            value = rule.latest if name == "return" else rule.variables.get(name)
            for each in fields:
                value = value.get(each) if isinstance(value, dict) else None
            return self._counted(value)
        if term.kind == "structure":
            structure: dict[str, Any] = {}
            for slot in term.terms:
                _fill(structure, str(slot.value), self._value(rule, slot.terms[0]))
            return structure
        values = [self._value(rule, each) for each in term.terms]
        return [each for each in values if each is not None] if term.kind == "list" else _call(name, *values)

    def _counted(self, value: Any) -> Any:
        """Bounds what variables bring in, since `strcat($a $a)` doubles at each level of a recursion."""
        size, most = 0, sandbox.limits_in_force().result_bytes
        pending = [value]
        while pending and size <= most:
            each = pending.pop()
            size += 1 + (len(each) if isinstance(each, str) else 0)
            pending += [*each, *each.values()] if isinstance(each, dict) else _listed(each, [])
        self._work += size
        if size > most:
            raise SemanticError(f"the semantic result is larger than the limit of {most} bytes")
        if self._work > _MOST_WORK:
            raise SemanticError(f"the commands ran past the limit of {_MOST_WORK:,} characters of values")
        return value


def _listed(value: Any, otherwise: list[Any]) -> list[Any]:
    return value if isinstance(value, list) else otherwise


def _fill(slots: dict[str, Any], name: str, value: Any) -> None:
    """`<date.month 5>` fills one field of a structure, which is copied since a variable may hold it."""
    if value is None:
        return
    *outer, last = name.split(".")
    for each in outer:
        known = slots.get(each)
        slots[each] = slots = dict(known) if isinstance(known, dict) else {}
    slots[last] = value


def _call(name: str, first: Any, second: Any = None) -> Any:
    if name == "strcat":
        return _text(first) + _text(second)
    if name in ("add", "sub", "mul", "div", "neg"):
        return _arithmetic(name, first, second)
    items, more = (_listed(each, [] if each is None else [each]) for each in (first, second))
    if name in ("first", "last"):
        return items[0 if name == "first" else -1] if items else None
    if name == "rest":
        return items[1:]
    added = more if name == "concat" or second is None else [second]
    return added + items if name == "insert-begin" else items + added


def _text(value: Any) -> str:
    if isinstance(value, dict | list):
        raise SemanticError("strcat takes text, not a list or a structure")
    return "" if value is None else str(value).lower() if isinstance(value, bool) else str(value)


def _arithmetic(name: str, first: Any, second: Any) -> int:
    """A variable that is not set leaves the other value as it is."""
    left, right = _number(name, first, int(name == "mul")), _number(name, second, int(name in ("mul", "div")))
    if name == "div":
        if not right:
            raise SemanticError("div was given zero to divide by")
        return abs(left) // abs(right) * (1 if left * right > 0 else -1)
    result = {"add": left + right, "sub": left - right, "mul": left * right, "neg": -left}[name]
    if abs(result) > _LARGEST_EXACT:
        raise SemanticError(f"the result of {name} is past the limit of {_LARGEST_EXACT:,}")
    return result


def _number(function: str, value: Any, unset: int) -> int:
    if value is None:
        return unset
    if type(value) is int or (isinstance(value, str) and _WHOLE_NUMBER.fullmatch(value)):
        return int(value)
    raise SemanticError(f"{function} takes whole numbers")
