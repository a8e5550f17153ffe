"""Fits voice enrollment's constants on speakers outside training, and compares the two kinds of frames.

python -m benchmarks.enrollment_fit WORK NOISE [MODEL_DIR]

WORK is the work folder of `hearline train`. The constants are saved in the model's model.json.
"""

import sys
from dataclasses import dataclass, replace
from pathlib import Path
from random import Random

import numpy as np
import scipy.optimize

from benchmarks.enrollment_voices import CepstralAnalyser, Lines, Voice, held_out_voices
from hearline.recognizer.bundle import SHIPPED_MODEL, EnrollmentScoring
from hearline.recognizer.enrollment.frames import Analyser
from hearline.recognizer.enrollment.matcher import phrase_alignment
from hearline.recognizer.enrollment.phrases import CLASH_THRESHOLD, CONSISTENCY_THRESHOLD
from hearline.recognizer.enrollment.scoring import Scorer, pair_evidence
from hearline.recognizer.enrollment.takes import AudioTake
from hearline.recognizer.enrollment.warping import Alignment
from hearline.recognizer.hybrid.engine import HybridRecognizer

LIST_SIZES = (1, 2, 5, 10, 25)
UNENROLLED_SHARE = 0.3
"""As among the trials on which ordinary confidences are fitted."""


@dataclass(frozen=True)
class Trial:
    """A take, against up to three other takes of each of its speaker's words."""

    on_other_line: bool
    frames: int
    own: Alignment
    others: list[Alignment]


def trials(analyser: Analyser, voices: list[dict]) -> list[Trial]:
    found = []
    for voice in voices:
        frames = {
            word: [[analyser.template(AudioTake(pcm)) for pcm in pair] for pair in pairs]
            for word, pairs in voice.items()
        }
        for word, pairs in frames.items():
            for index, pair in enumerate(pairs):
                for line, said in enumerate(pair):
                    alignments = {
                        name: phrase_alignment(said, [each[0] for each in takes][:3])
                        for name, takes in (frames | {word: pairs[:index] + pairs[index + 1 :]}).items()
                    }
                    found.append(
                        Trial(bool(line), len(said), alignments.pop(word), list(alignments.values()))
                    )
    return found


def logistic(yes: list, no: list, share_of_no: float) -> tuple[float, ...]:
    def loss(weights: np.ndarray) -> float:
        missed, accepted = np.logaddexp(0, -positive @ weights), np.logaddexp(0, negative @ weights)
        return (1 - share_of_no) * missed.mean() + share_of_no * accepted.mean()

    positive, negative = np.array(yes), np.array(no)
    return tuple(
        round(float(each), 2) for each in scipy.optimize.minimize(loss, np.zeros(positive.shape[1])).x
    )


def lists(found: list[Trial]) -> list[tuple[Trial, list[Alignment]]]:
    random = Random(0)
    return [
        (each, random.sample(each.others, min(size, len(each.others))))
        for each in found
        for size in LIST_SIZES
    ]


def fit(found: list[Trial]) -> Scorer:
    def surprise(temperature: float) -> float:
        return sum(
            np.logaddexp.reduce((each.own.distance - np.array([each.own, *each.others])[:, 0]) / temperature)
            for each in found
        )

    strangers = [alignment.distance for each in found for alignment in each.others]
    temperature = float(scipy.optimize.minimize_scalar(surprise, bounds=(0.005, 0.3)).x)
    scoring = EnrollmentScoring(round(temperature, 3), round(float(np.median(strangers)), 2))
    scorer = Scorer(scoring)
    drawn = lists(found)
    enrolled = logistic(
        [scorer.evidence([each.own, *others[1:]], each.frames) for each, others in drawn],
        [scorer.evidence(others, each.frames) for each, others in drawn],
        UNENROLLED_SHARE,
    )
    same = logistic(
        [pair_evidence(each.own, each.frames) for each in found],
        [pair_evidence(alignment, each.frames) for each in found for alignment in each.others],
        0.5,
    )
    return Scorer(replace(scoring, enrolled=enrolled, same=same))


def report(name: str, scorer: Scorer, found: list[Trial]) -> None:
    def confidences(alignments: list[Alignment], frames: int) -> list[float]:
        return scorer.confidences(alignments, [1.0] * len(alignments), frames)

    kept = np.mean([confidences([each.own, *each.others], each.frames)[0] >= 0.5 for each in found])
    accepted = np.mean([max(confidences(each.others, each.frames)) >= 0.5 for each in found])
    same = np.array([scorer.similarity(each.own, each.frames) for each in found if not each.on_other_line])
    different = np.array([scorer.similarity(other, each.frames) for each in found for other in each.others])
    print(f"{name}: at 0.5, {kept:.1%} of enrolled words right, {accepted:.1%} of others accepted")
    for check, least in (("consistent", CONSISTENCY_THRESHOLD), ("clashing", 1 - CLASH_THRESHOLD)):
        repeats, others = np.mean(same >= least), np.mean(different >= least)
        print(f"  {check}: {repeats:.1%} of repeats, {others:.1%} of other phrases")


def near_misses(voice: Voice) -> Voice:
    """Phrases of two or three words that differ only in the last, as "call home" and "call work" do."""
    words = list(voice)
    openings = [words[:1], words[1:3]]
    return {
        " ".join([*opening, last]): [
            np.concatenate([voice[word][take] for word in [*opening, last]]) for take in range(3)
        ]
        for opening in openings
        for last in words[-4:]
    }


def main(work: Path, noise: Path, model: Path | None = None) -> None:
    recognizer, lines = HybridRecognizer(model), Lines(noise)
    held_out = list(held_out_voices(work).values())
    words, phrases = (
        [
            {word: [(lines.quiet(pcm), lines.other(pcm)) for pcm in takes] for word, takes in voice.items()}
            for voice in voices
        ]
        for voices in (held_out, map(near_misses, held_out))
    )
    for name, analyser in (
        ("cepstra", CepstralAnalyser(recognizer)),
        ("network outputs", Analyser(recognizer)),
    ):
        found = trials(analyser, words)
        same, other = (np.mean([each.own > min(each.others) for each in found[line::2]]) for line in (0, 1))
        print(f"{name}: {same:.1%} wrong on the same line, {other:.1%} on another")
    print(f"{len(held_out)} speakers, {len(found) // 2} takes")
    longer = trials(Analyser(recognizer), phrases)
    fitted = fit(found + longer)
    for name, scorer in (("before", Analyser(recognizer).scorer), ("fitted", fitted)):
        report(f"{name}, words", scorer, found)
        report(f"{name}, near misses", scorer, longer)
    print(fitted.scoring)
    replace(recognizer.settings, enrollment=fitted.scoring).save(model or SHIPPED_MODEL)


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
