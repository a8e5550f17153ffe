"""The results of one evaluation, for the terminal and the report."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

from hearline.evaluation.comparison import Comparison
from hearline.evaluation.conditions import Condition
from hearline.evaluation.labels import Labels
from hearline.evaluation.runs import Run
from hearline.evaluation.scoring import Outcome, words_of
from hearline.evaluation.sweeps import Sweep
from hearline.manifest import ManifestRow


def unmatchable_labels(outcomes: Sequence[Outcome], labels: Labels) -> list[ManifestRow]:
    """The rows whose text is no sentence of the grammars. They are errors whatever is heard."""
    wrong = [
        each.row for each in outcomes if each.in_grammar and not each.is_right and words_of(each.row.text)
    ]
    return [row for row in wrong if not labels.fits(row.text)]


@dataclass(frozen=True)
class SetResults:
    name: str
    grammars: tuple[str, ...]
    run: Run
    unmatchable: list[ManifestRow]
    comparison: Comparison | None = None
    """With `run` as the earlier side."""


@dataclass
class Results:
    condition: Condition
    threshold: float
    model: str
    noise: str
    sweeps: list[Sweep]
    compared_with: str = ""
    """The other grammars or model, in words."""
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
