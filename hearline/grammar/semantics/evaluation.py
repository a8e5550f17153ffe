"""Runs the tags on one parse path."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Final
from urllib.parse import unquote

from hearline.grammar.errors import GrammarWarning, SemanticError
from hearline.grammar.semantics import sandbox
from hearline.grammar.semantics.assignments import run_assignments
from hearline.grammar.semantics.styles import Style, declares_sisr, is_strict_script, read_tag
from hearline.grammar.tree import Origin, RuleMatch, Tag

VETOED: Final = object()
"""What `evaluate` gives for a sentence that its grammar disallows. None is a meaning: `out = null`."""

MAX_DEPTH = 64
_TAGS_PER_CHECK = 500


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


def evaluate(tree: RuleMatch) -> Any:
    """The meaning of a sentence as a JSON value, or VETOED. Blocks while scripts run; thread-safe."""
    program = _flatten(tree)
    if program is None:
        return VETOED
    documents = [_document(origin, program) for origin in program.origins]
    meaning = _run(program, documents) if program.places else _without_scripts(program)
    return _without_nuance_keys(_tidy(meaning, MAX_DEPTH), " ".join(program.tokens))


def check_tags(origin: Origin, tags: Sequence[Tag]) -> list[GrammarWarning]:
    """Finds the syntax errors in a document's scripts, without running them."""
    lines: dict[str, int] = {}
    for tag in tags:
        action = read_tag(tag.text, origin)
        if action and action.needs_interpreter:
            lines.setdefault(action.content, tag.line)
    scripts = list(lines)
    warnings: list[GrammarWarning] = []
    for start in range(0, len(scripts), _TAGS_PER_CHECK):
        batch = scripts[start : start + _TAGS_PER_CHECK]
        try:
            faults = sandbox.run({"check": batch}, None).get("faults") or ()
        except SemanticError as error:
            return [*warnings, GrammarWarning(f"the tags could not be checked: {error}", origin.uri)]
        warnings += [
            GrammarWarning(f"a tag will fail: {_one_line(fault)}", origin.uri, lines[script])
            for script, fault in zip(batch, faults, strict=False)
            if fault
        ]
    return warnings


def _flatten(tree: RuleMatch) -> _Program | None:
    """None if a builtin on the path vetoes its words."""
    program = _Program()
    stack: list[_Rule] = []
    for item in tree.walk():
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
            if rule.match.meaning is not None:
                rule.constant, rule.tagged = rule.match.meaning(program.tokens[rule.start :]), True
                if rule.constant is None:
                    return None
                program.steps.append(["constant", rule.constant])
            program.steps.append(["close"])
            if stack:
                stack[-1].latest = rule
                if rule.tagged:
                    stack[-1].latest_tagged, stack[-1].tagged = rule, True
    return program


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


def _run(program: _Program, documents: list[dict[str, Any]]) -> Any:
    rules = [
        {
            "name": rule.match.name,
            "byRoot": rule.match.by_root,
            "document": program.origins[rule.match.origin],
            "variables": _swi_vars(rule.match.query),
            "start": rule.start,
            "end": rule.end,
            "fallback": default.number if (default := program.default_of(rule)) else None,
        }
        for rule in program.rules
    ]
    request = {"tokens": program.tokens, "documents": documents, "rules": rules, "steps": program.steps}
    if reply := run_assignments(request, sandbox.limits_in_force().result_bytes):
        return reply["meaning"]
    origin = program.rules[0].match.origin
    scripts = {step[1] for step in program.steps if step[0] in (Style.SCRIPT, Style.SLOTS)}
    scripts.update(document["header"] for document in documents)
    try:
        reply = sandbox.run(request, frozenset(scripts))
    except SemanticError as error:
        raise SemanticError(str(GrammarWarning(str(error), origin.uri))) from None
    if "error" in reply:
        place = reply.get("place")
        known = isinstance(place, int) and 0 <= place < len(program.places)
        uri, line = program.places[reply["place"]] if known else (origin.uri, 0)
        raise SemanticError(str(GrammarWarning(f"a tag failed: {_one_line(reply['error'])}", uri, line)))
    return VETOED if reply.get("vetoed") else reply.get("meaning")


def _one_line(message: object) -> str:
    return "".join(each if each.isprintable() else " " for each in str(message)[:200])


def _tidy(value: Any, depth: int) -> Any:
    """Bounds the depth, mends lone surrogates, and unwraps Microsoft's `{_value: x}`."""
    if depth < 0:
        raise SemanticError(f"the semantic result is nested deeper than the limit of {MAX_DEPTH} levels")
    if isinstance(value, str):
        return value.encode("utf-16", "surrogatepass").decode("utf-16", "replace")
    if isinstance(value, list):
        return [_tidy(each, depth - 1) for each in value]
    if isinstance(value, dict):
        tidied = {_tidy(key, depth): _tidy(each, depth - 1) for key, each in value.items()}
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
