"""Finds the syntax errors in a grammar's scripts, without running them."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import islice

from hearline.grammar import limits
from hearline.grammar.errors import GrammarWarning, SemanticError
from hearline.grammar.model import Rule, descendants
from hearline.grammar.semantics import sandbox
from hearline.grammar.semantics.assignments import only_assigns
from hearline.grammar.semantics.faults import BrokenTag, one_line
from hearline.grammar.semantics.styles import read_tag
from hearline.grammar.tree import Origin, Tag

_TAGS_PER_CHECK = 500


def check_rules(rules: Iterable[Rule]) -> list[GrammarWarning]:
    tags: dict[Origin, list[Tag]] = {}
    for rule in rules:
        if rule.origin.syntax != "gsl":  # Its commands are no scripts, and its reader checks them.
            found = tags.setdefault(rule.origin, list(rule.origin.header_tags))
            found += [node for node in descendants(rule.body) if type(node) is Tag]
    faults = (fault for origin, found in tags.items() for fault in check_tags(origin, found))
    return list(islice(faults, limits.WARNINGS))


def check_tags(origin: Origin, tags: Sequence[Tag]) -> Iterator[GrammarWarning]:
    lines: dict[str, int] = {}
    for tag in tags:
        action = read_tag(tag.text, origin)
        if action and action.needs_interpreter and not only_assigns(action.content):
            lines.setdefault(action.content, tag.line)
    scripts = list(lines)
    for start in range(0, len(scripts), _TAGS_PER_CHECK):
        batch = scripts[start : start + _TAGS_PER_CHECK]
        try:
            faults = sandbox.run({"check": batch}, None).get("faults") or ()
        except SemanticError as error:
            yield GrammarWarning(f"the tags could not be checked: {error}", origin.uri)
            return
        for script, fault in zip(batch, faults, strict=False):
            if fault:
                yield BrokenTag(f"a tag will fail: {one_line(fault)}", origin.uri, lines[script])
