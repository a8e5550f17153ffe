"""Typed text or DTMF digits through the active grammars. Needs no model, so it takes any language."""

from collections.abc import Sequence
from dataclasses import replace

from hearline.grammar import ActiveGrammar, Grammar, SemanticError, in_language
from hearline.grammar.grammar import interpret_tree
from hearline.grammar.ngrams.grammar import NgramGrammar
from hearline.grammar.transcription import TranscriptionGrammar
from hearline.grammar.tree import RuleMatch
from hearline.grammar.words import fold
from hearline.languages import DEFAULT_LANGUAGE, find_language
from hearline.recognizer.free_speech import with_encoder
from hearline.recognizer.results import Candidate, Mode, Result

_SPACED_MARKS = "?!:;\u00ab\u00bb\u00bf\u00a1"
"""French sets them off with spaces."""


def interpret_text(
    grammars: Sequence[ActiveGrammar], text: str, mode: Mode | None = None, language: str | None = None
) -> Result:
    """One candidate for each grammar that matches. Blocks while scripts run; raises SemanticError.

    Without `mode`, voice and DTMF grammars are both tried. `language` is for those that declare none.
    """
    grammars = [replace(each, grammar=in_language(each.grammar, language)) for each in grammars]
    active = [with_encoder(each) for each in grammars if mode in (None, _mode_of(each.grammar))]
    candidates: list[Candidate] = []
    for each, tree in ranked_parses(active, text):
        if mode not in (None, _mode_of(each.grammar)):
            continue  # A result has one mode: that of its best candidate.
        try:
            found = each.grammar.interpret([text]) if _is_open(each) else interpret_tree(tree)
        except SemanticError:
            if not candidates:
                raise
            continue  # A runner-up's fault does not cost the caller the answer.
        if found:
            mode = _mode_of(each.grammar)
            candidates.append(
                Candidate(found.text, found.meaning, found.confidence, each.name, slots=found.slots)
            )
    only_dtmf = {each.grammar.mode for each in active} == {"dtmf"}
    return Result(
        "match" if candidates else "no-match", tuple(candidates), mode or ("dtmf" if only_dtmf else "speech")
    )


def ranked_parses(grammars: Sequence[ActiveGrammar], text: str) -> list[tuple[ActiveGrammar, RuleMatch]]:
    """The best leaves the fewest words to GARBAGE, then has the greatest weight, then was listed first.

    An n-gram model takes almost anything, so it yields to a grammar of rules that is otherwise as good.
    """
    parses = [(each, tree) for each in grammars if (tree := each.grammar.parse([text])) is not None]
    languages = (find_language(each.grammar.language) or DEFAULT_LANGUAGE for each in grammars)
    dropped = {word for language in languages for word in language.hesitations}
    fluent = " ".join(
        word for word in text.split() if fold(word) not in dropped and word.strip(_SPACED_MARKS)
    )
    if not parses and fluent and fluent.split() != text.split():
        return ranked_parses(grammars, fluent)
    return sorted(parses, key=lambda parsed: _rank(*parsed))


def _rank(active: ActiveGrammar, tree: RuleMatch) -> tuple[bool, int, float, bool]:
    is_last = isinstance(active.grammar, TranscriptionGrammar)
    return is_last, -len(tree.text().split()), -active.weight, _is_open(active)


def _is_open(active: ActiveGrammar) -> bool:
    return isinstance(active.grammar, NgramGrammar | TranscriptionGrammar)


def _mode_of(grammar: Grammar) -> Mode:
    return "dtmf" if grammar.mode == "dtmf" else "speech"
