"""The results of one evaluation, for the terminal and the report."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

from hearline.evaluation.conditions import Condition
from hearline.evaluation.runs import Run
from hearline.evaluation.scoring import Outcome, words_of
from hearline.evaluation.sweeps import Sweep
from hearline.grammar import ActiveGrammar, GrammarError
from hearline.manifest import ManifestRow


def unmatchable_labels(outcomes: Sequence[Outcome], grammars: Sequence[ActiveGrammar]) -> list[ManifestRow]:
    """The rows whose text is no sentence of the grammars. They are errors whatever is heard."""

    def fits(text: str) -> bool:
        spellings = {text, " ".join(words_of(text))}
        try:
            return any(each.grammar.parse([one]) is not None for each in grammars for one in spellings)
        except GrammarError:  # past the parser's limits
            return False

    wrong = [
        each.row for each in outcomes if each.in_grammar and not each.is_right and words_of(each.row.text)
    ]
    unmatchable = {text for text in {row.text for row in wrong} if not fits(text)}
    return [row for row in wrong if row.text in unmatchable]


@dataclass(frozen=True)
class SetResults:
    name: str
    grammars: tuple[str, ...]
    run: Run
    unmatchable: list[ManifestRow]


@dataclass
class Results:
    condition: Condition
    threshold: float
    model: str
    noise: str
    sweeps: list[Sweep]
    sets: list[SetResults] = field(default_factory=list)
    swept: defaultdict[Condition, list[Outcome]] = field(default_factory=lambda: defaultdict(list))
    """Over all the sets."""
    problems: list[str] = field(default_factory=list)

    @property
    def together(self) -> Run:
        whole = Run()
        for each in self.sets:
            whole.extend(each.run)
        return whole
