"""Measures one set after another. What is bad is named, and the rest goes on."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from hearline.errors import HearlineError
from hearline.evaluation.comparison import Comparison, Decision, pair_up
from hearline.evaluation.labels import Labels
from hearline.evaluation.results import Results, SetResults, unmatchable_labels
from hearline.evaluation.runner import ClipSet, Runner
from hearline.evaluation.runs import Run
from hearline.evaluation.sets import SpeechSet, find_sets
from hearline.manifest import read_manifest


@dataclass(frozen=True)
class Alternative:
    """What each set is heard with a second time."""

    runner: Runner
    grammars: tuple[str, ...]
    """None at all keeps the set's."""


class Evaluator:
    def __init__(
        self,
        runner: Runner,
        results: Results,
        sweep_clips: int,
        say: Callable[[str], None],
        alternative: Alternative | None = None,
    ) -> None:
        self._alternative = alternative
        self._runner, self._results, self._sweep_clips, self._say = runner, results, sweep_clips, say
        self._reported: set[str] = set()

    def measure(self, paths: Sequence[Path], grammars: Sequence[str]) -> Iterator[SetResults]:
        """Adds to the results, and gives each set's as soon as it has them, before its sweeps."""
        for found in self._sets(paths):
            try:
                clips = tuple(enumerate(read_manifest(found.manifest, self._add_problems)))
                clip_set = ClipSet(found.name, tuple(grammars or found.grammars()), clips)
                yield self._measure(clip_set)
                self._sweep(clip_set.sample(self._sweep_clips))
            except HearlineError as error:
                self._add_problems(str(error))

    def _sets(self, paths: Sequence[Path]) -> Iterator[SpeechSet]:
        for path in paths:
            try:
                yield from find_sets(path)
            except HearlineError as error:
                self._add_problems(str(error))

    def _run(self, runner: Runner, clip_set: ClipSet) -> tuple[Run, Labels]:
        active, condition = runner.task(clip_set).grammars, self._results.condition
        for warning in (warning for each in active for warning in each.grammar.warnings):
            self._say(f"warning: {warning}")
        run = runner.run(clip_set, [condition])[condition]
        self._add_problems(*run.problems)
        return run, Labels(active)

    def _decisions(self, run: Run, labels: Labels) -> list[Decision]:
        return [Decision.of(each, labels, self._results.threshold) for each in run.outcomes]

    def _measure(self, clip_set: ClipSet) -> SetResults:
        run, labels = self._run(self._runner, clip_set)
        if self._results.condition.line.wrong_length and not run.outcomes:
            raise HearlineError(f"{clip_set.name} has no clip whose text is two digits or more, in words")
        if unmatchable := unmatchable_labels(run.outcomes, labels):
            self._say(
                f"warning: {clip_set.name}: the grammar cannot match the text of {len(unmatchable)} of "
                f"the clips, such as {unmatchable[0].text!r} for {unmatchable[0].audio.name}; "
                "they count as errors"
            )
        comparison = None
        if other := self._alternative:
            after = self._run(other.runner, replace(clip_set, grammars=other.grammars or clip_set.grammars))
            comparison = Comparison(pair_up(self._decisions(run, labels), self._decisions(*after)))
        found = SetResults(clip_set.name, clip_set.grammars, run, unmatchable, comparison)
        self._results.sets.append(found)
        return found

    def _sweep(self, clip_set: ClipSet) -> None:
        if conditions := [each for sweep in self._results.sweeps for each in sweep.conditions]:
            for condition, run in self._runner.run(clip_set, conditions).items():
                self._results.swept[condition] += run.outcomes
                self._add_problems(*run.problems)

    def _add_problems(self, *problems: str) -> None:
        for problem in problems:
            if problem not in self._reported:
                self._reported.add(problem)
                self._results.problems.append(problem)
                self._say(problem)
