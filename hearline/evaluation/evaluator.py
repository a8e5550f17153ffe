"""Measures one set after another. What is bad is named, and the rest goes on."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from hearline.errors import HearlineError
from hearline.evaluation.bench import Bench, Material
from hearline.evaluation.findings import Findings, SetFindings, foreign_labels
from hearline.evaluation.sets import SpeechSet, find_sets
from hearline.manifest import read_manifest


class Evaluator:
    def __init__(
        self, bench: Bench, findings: Findings, sweep_clips: int, say: Callable[[str], None]
    ) -> None:
        self._bench, self._findings, self._sweep_clips, self._say = bench, findings, sweep_clips, say
        self._told: set[str] = set()

    def measure(self, paths: Sequence[Path], grammars: Sequence[str]) -> Iterator[SetFindings]:
        """Adds to the findings, and gives each set's as soon as it has them, before its sweeps."""
        for found in self._sets(paths):
            try:
                clips = tuple(enumerate(read_manifest(found.manifest, self._complain)))
                material = Material(found.name, tuple(grammars or [str(found.grammar())]), clips)
                yield self._measure(material)
                self._sweep(material.sample(self._sweep_clips))
            except HearlineError as error:
                self._complain(str(error))

    def _sets(self, paths: Sequence[Path]) -> Iterator[SpeechSet]:
        for path in paths:
            try:
                yield from find_sets(path)
            except HearlineError as error:
                self._complain(str(error))

    def _measure(self, material: Material) -> SetFindings:
        active, condition = self._bench.task(material).grammars, self._findings.condition
        for warning in (warning for each in active for warning in each.grammar.warnings):
            self._say(f"warning: {warning}")
        run = self._bench.run(material, [condition])[condition]
        self._complain(*run.problems)
        if condition.line.wrong_length and not run.outcomes:
            raise HearlineError(f"{material.name} has no clip whose text is two digits or more, in words")
        if foreign := foreign_labels(run.outcomes, active):
            self._say(
                f"warning: {material.name}: the grammar cannot match the text of {len(foreign)} of the "
                f"clips, such as {foreign[0].text!r} for {foreign[0].audio.name}; they count as errors"
            )
        found = SetFindings(material.name, material.grammars, run, foreign)
        self._findings.sets.append(found)
        return found

    def _sweep(self, material: Material) -> None:
        if conditions := [each for sweep in self._findings.sweeps for each in sweep.conditions]:
            for condition, run in self._bench.run(material, conditions).items():
                self._findings.swept[condition] += run.outcomes
                self._complain(*run.problems)

    def _complain(self, *problems: str) -> None:
        for problem in problems:
            if problem not in self._told:
                self._told.add(problem)
                self._findings.problems.append(problem)
                self._say(problem)
