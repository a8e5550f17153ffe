"""Runs the tags on one parse path."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple
from urllib.parse import unquote

from hearline.grammar.builtins.nuance import slots_of
from hearline.grammar.errors import SemanticError
from hearline.grammar.semantics import sandbox
from hearline.grammar.semantics.assignments import run_assignments
from hearline.grammar.semantics.faults import TagError, one_line
from hearline.grammar.semantics.gsl import GslInterpreter
from hearline.grammar.semantics.instance import SparseArray
from hearline.grammar.semantics.styles import (
    Style,
    comparing_as_text,
    declares_sisr,
    is_strict_script,
    read_tag,
)
from hearline.grammar.tree import Origin, RuleMatch, Tag

MAX_DEPTH = 64
_SCORE_PER_LOG = 100
"""The SWI_scoreDelta that makes a sentence e times likelier."""
_LARGEST_SCORE_DELTA = 2000
_MOST_NESTED_GSL = 32
_HOLE = "\0undefined"
"""What interpreter.js puts for an array's element that is undefined."""


class Evaluation(NamedTuple):
    meaning: Any
    """A JSON value."""
    weight: float = 1.0
    """How many times likelier the tags make the sentence."""


class _Vetoed(Exception):
    pass


@dataclass(slots=True)
class _Rule:
    """A rule's match, with the span of its tokens."""

    match: RuleMatch
    number: int
    start: int
    end: int = 0
    constant: Any = None
    """A builtin's meaning, or the last literal."""
    tagged: bool = False
    latest: "_Rule | None" = None
    latest_tagged: "_Rule | None" = None


@dataclass(slots=True)
class _Program:
    """A parse path as a flat list of steps, which interpreter.js describes."""

    tokens: list[str] = field(default_factory=list)
    steps: list[list[Any]] = field(default_factory=list)
    origins: dict[Origin, int] = field(default_factory=dict)
    rules: list[_Rule] = field(default_factory=list)
    places: list[tuple[str, int]] = field(default_factory=list)
    """The URI and line of each script."""
    uses_out: bool = False

    def add_place(self, origin: Origin, tag: Tag) -> int:
        self.places.append((origin.uri, tag.line))
        return len(self.places) - 1

    def default_of(self, rule: _Rule) -> _Rule | None:
        """The reference whose value a rule without tags takes; None for its own text."""
        if self.uses_out or declares_sisr(rule.match.origin):
            return rule.latest  # SISR section 5
        # Nothing says that the author knew SISR, so "go <direction> <distance>" keeps all its words.
        return rule.latest_tagged


def evaluate(tree: RuleMatch) -> Evaluation | None:
    """None if the grammar disallows the sentence. Blocks while scripts run; thread-safe."""
    try:
        return _evaluate(tree, 0)
    except _Vetoed:
        return None


def _evaluate(tree: RuleMatch, nested: int) -> Evaluation:
    """`nested` counts the GSL grammars through which the tree was reached."""
    if nested > _MOST_NESTED_GSL:
        raise SemanticError(f"GSL and other grammars refer to each other past {_MOST_NESTED_GSL} levels")
    program = _flatten(tree, nested)
    documents = [_document(origin, program) for origin in program.origins]
    reply = _run(program, documents) if program.places else {"meaning": _without_scripts(program)}
    meaning = _without_nuance_keys(_tidy(reply.get("meaning"), MAX_DEPTH), " ".join(program.tokens))
    delta = reply.get("scoreDelta")
    if not isinstance(delta, int | float):
        return Evaluation(meaning)
    bounded = max(-_LARGEST_SCORE_DELTA, min(delta, _LARGEST_SCORE_DELTA))
    return Evaluation(meaning, math.exp(bounded / _SCORE_PER_LOG))


def _flatten(tree: RuleMatch, nested: int) -> _Program:
    program = _Program()
    stack: list[_Rule] = []
    for item in _walk_outside_gsl(tree):
        if isinstance(item, str):
            program.tokens.append(item)
        elif isinstance(item, RuleMatch):
            stack.append(_Rule(item, len(program.rules), len(program.tokens)))
            program.rules.append(stack[-1])
            program.origins.setdefault(item.origin, len(program.origins))
            program.steps.append(["open", stack[-1].number])
        elif isinstance(item, Tag):
            _add_tag(program, stack[-1], item)
        else:
            rule = stack.pop()
            rule.end = len(program.tokens)
            if (computed := _computed(rule.match, nested)) is not None:
                rule.constant, rule.tagged = computed, True
                program.steps.append(["constant", rule.constant])
            program.steps.append(["close"])
            if stack:
                stack[-1].latest = rule
                if rule.tagged:
                    stack[-1].latest_tagged, stack[-1].tagged = rule, True
    return program


def _computed(match: RuleMatch, nested: int) -> Any:
    """The value of a builtin or of a GSL rule. None for any other, and for GSL that gives none."""
    if match.origin.syntax == "gsl":
        return GslInterpreter(lambda inner: _evaluate(inner, nested + 1).meaning).meaning(match)
    if match.meaning is None:
        return None
    if (meaning := match.meaning(match.tokens())) is None:
        raise _Vetoed
    return meaning


def _walk_outside_gsl(tree: RuleMatch) -> Iterator[str | Tag | RuleMatch | None]:
    """As RuleMatch.walk, but of what is inside a GSL rule it gives only the tokens."""
    depth = 0
    for item in tree.walk():
        if not depth or isinstance(item, str) or (depth == 1 and item is None):
            yield item
        if isinstance(item, RuleMatch) and (depth or item.origin.syntax == "gsl"):
            depth += 1
        elif item is None and depth:
            depth -= 1


def _add_tag(program: _Program, rule: _Rule, tag: Tag) -> None:
    action = read_tag(tag.text, rule.match.origin)
    if action is None:
        return
    rule.tagged = True
    program.uses_out |= action.style in (Style.CONSTANT, Style.SCRIPT)
    if action.needs_interpreter:
        program.steps.append([action.style, action.content, program.add_place(rule.match.origin, tag)])
    else:
        rule.constant = action.content
        program.steps.append(["constant", action.content])


def _swi_vars(query: str) -> dict[str, str]:
    pairs = (unquote(pair).partition("=") for pair in re.split("[;&]", query) if pair.startswith("SWI_vars."))
    return {name.removeprefix("SWI_vars."): value for name, _, value in pairs}


def _document(origin: Origin, program: _Program) -> dict[str, Any]:
    scripts = [
        tag
        for tag in origin.header_tags
        if (action := read_tag(tag.text, origin)) and action.needs_interpreter
    ]
    return {
        "header": "\n;".join(tag.text for tag in scripts),
        "place": program.add_place(origin, scripts[0]) if scripts else None,
        "strict": is_strict_script(origin),
    }


def _without_scripts(program: _Program) -> Any:
    rule = program.rules[0]
    while rule.constant is None and (default := program.default_of(rule)):
        rule = default
    return " ".join(program.tokens[rule.start : rule.end]) if rule.constant is None else rule.constant


def _compare_booleans_as_text(program: _Program, documents: list[dict[str, Any]]) -> None:
    """The boolean builtin means true in VoiceXML and "true" on other recognizers. Tags test for either."""
    if any(rule.match.meaning and type(rule.constant) is bool for rule in program.rules):
        for step in program.steps:
            if step[0] in (Style.SCRIPT, Style.SLOTS):
                step[1] = comparing_as_text(step[1])
        for document in documents:
            document["header"] = comparing_as_text(document["header"])


def _run(program: _Program, documents: list[dict[str, Any]]) -> dict[str, Any]:
    if not any(document["strict"] for document in documents):
        _compare_booleans_as_text(program, documents)
    rules = [
        {
            "name": rule.match.name,
            "byRoot": rule.match.by_root,
            "document": program.origins[rule.match.origin],
            "variables": _swi_vars(rule.match.query),
            "start": rule.start,
            "end": rule.end,
            "score": round(rule.match.score, 3),
            "builtinSlots": slots_of(rule.match.name, rule.constant) if rule.match.meaning else {},
            "fallback": default.number if (default := program.default_of(rule)) else None,
        }
        for rule in program.rules
    ]
    request = {"tokens": program.tokens, "documents": documents, "rules": rules, "steps": program.steps}
    if reply := run_assignments(request, sandbox.limits_in_force().result_bytes):
        return reply
    origin = program.rules[0].match.origin
    scripts = {step[1] for step in program.steps if step[0] in (Style.SCRIPT, Style.SLOTS)}
    scripts.update(document["header"] for document in documents)
    try:
        reply = sandbox.run(request, frozenset(scripts))
    except SemanticError as error:
        raise TagError(str(error), origin.uri) from None
    if "error" in reply:
        place = reply.get("place")
        known = isinstance(place, int) and 0 <= place < len(program.places)
        uri, line = program.places[reply["place"]] if known else (origin.uri, 0)
        raise TagError(f"a tag failed: {one_line(reply['error'])}", uri, line)
    if reply.get("vetoed"):
        raise _Vetoed
    return reply


def _tidy(value: Any, depth: int) -> Any:
    """Bounds the depth, mends lone surrogates, and unwraps Microsoft's `{_value: x}`."""
    if depth < 0:
        raise SemanticError(f"the semantic result is nested deeper than the limit of {MAX_DEPTH} levels")
    if isinstance(value, str):
        return (
            value if value.isascii() else value.encode("utf-16", "surrogatepass").decode("utf-16", "replace")
        )
    if isinstance(value, list):
        items = [None if each == _HOLE else _tidy(each, depth - 1) for each in value]
        holes = frozenset(index for index, each in enumerate(value) if each == _HOLE)
        return SparseArray(items, holes) if holes else items
    if isinstance(value, dict):
        tidied = {_tidy(key, depth): _tidy(each, depth - 1) for key, each in value.items()}
        if tidied.get("_attributes") == {}:
            del tidied["_attributes"]
        return tidied["_value"] if tidied.keys() == {"_value"} else tidied
    return value


def _without_nuance_keys(meaning: Any, text: str) -> Any:
    """UniMRCP clients drop SWI_meaning from a result, so a meaning that is only that goes out bare."""
    if not isinstance(meaning, dict) or not any(key.startswith("SWI_") for key in meaning):
        return meaning
    slots = {key: value for key, value in meaning.items() if not key.startswith("SWI_")}
    if not slots:
        return meaning.get("SWI_meaning", meaning.get("SWI_literal", text))
    return {key: value for key, value in meaning.items() if key in slots or key == "SWI_meaning"}
