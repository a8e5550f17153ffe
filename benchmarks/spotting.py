"""Missed keywords against false alarms, and hotwords, on speakers outside training.

    python -m benchmarks.spotting WORK [--noise FOLDER] [--model DIR] [--cache DIR] [--fit]

`--fit` first fits the model's spotting settings, on the other half of the speakers, and saves them.
Keywords are drawn from what the speakers say. A longer word that holds a keyword counts as a false alarm.
"""

import argparse
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import scipy.optimize
import scipy.special

from benchmarks.held_out import NOISE_DB, Recording, halves, score_rows
from hearline.compiled import Doubles, Floats
from hearline.grammar import ActiveGrammar, load_grammar
from hearline.recognizer.bundle import SHIPPED_MODEL, Spotting
from hearline.recognizer.hybrid.engine import HybridRecognizer
from hearline.recognizer.hybrid.hotword import hotword_confidence
from hearline.recognizer.hybrid.spotter import Detection, Spotter
from hearline.recognizer.spotting.keywords import Keywords
from hearline.recognizer.thresholds import SPOTTING_THRESHOLD

TARGET = "target: at most 15% missed at 5, for 3+ syllables"
RATES = (0.5, 1, 5, 10)
SAYINGS_PER_HOUR = 30
"""The confidence is a probability where a keyword is said so often."""
COUNTS = {"1 syllable": 40, "2 syllables": 60, "3+ syllables": 200, "phrases": 60, "near misses": 60}
HOTWORDS = ("no", "yes", "stop", "help", "agent", "cancel", "operator", "main menu", "customer service")
_FRAME_SECONDS = 0.03
_SLACK_SECONDS = 0.1
_LONE_WORDS = "speech-commands"


def draw_keywords(recognizer: HybridRecognizer, recordings: Sequence[Recording]) -> dict[str, str]:
    """Each with its kind. A near miss is a phrase that was said, with one long word changed."""
    dictionary, random = recognizer.pronouncer.dictionary, np.random.default_rng(0)
    said = Counter(
        word for each in recordings for word in each.words if word.isalpha() and word in dictionary
    )
    lone = {each.words[0] for each in recordings if each.corpus == _LONE_WORDS}
    syllables = {word: sum(phone[0] in "AEIOU" for phone in dictionary.lookup(word)[0]) for word in said}
    # Nobody searches for "the".
    rare = sorted(word for word, count in said.items() if count <= 12 or word in lone)
    pools = {kind: [w for w in rare if min(syllables[w], 3) == n] for n, kind in enumerate(COUNTS, 1)}
    runs = {
        each.words[at : at + length]
        for each in recordings
        for length in (2, 3, 4)
        for at in range(len(each.words) - length + 1)
    }
    phrases = sorted(run for run in runs if all(syllables.get(w) for w in run) and syllables[run[-1]] > 1)
    pools["phrases"] = [" ".join(run) for run in phrases]
    for run in phrases[::7]:
        at = random.choice([at for at, word in enumerate(run) if syllables[word] > 1])
        pools["near misses"].append(
            " ".join((*run[:at], random.choice(pools["2 syllables"]), *run[at + 1 :]))
        )
    drawn = {
        str(keyword): kind
        for kind, pool in pools.items()
        for keyword in random.choice(pool, min(COUNTS[kind], len(pool)), replace=False)
    }
    return drawn | {word: list(COUNTS)[min(syllables[word], 3) - 1] for word in sorted(lone)[::2]}


def sayings(recording: Recording, keywords: dict[str, str]) -> list[tuple[str, float, float]]:
    words, spans = recording.words, recording.spans
    runs = ((at, end) for at in range(len(words)) for end in range(at + 1, min(at + 4, len(words)) + 1))
    said = ((" ".join(words[at:end]), spans[at][0], spans[end - 1][1]) for at, end in runs)
    return [each for each in said if each[0] in keywords]


def finds_in(spotter: Spotter, rows: Floats) -> list[Detection]:
    return spotter.advance(rows) + spotter.unsettled()


@dataclass
class Outcome:
    keywords: dict[str, str]
    hours: float
    said: Counter[str]
    found: list[tuple[str, bool, Detection]]
    """The keyword, and whether it was right."""
    offsets: list[float]


def search(recognizer: HybridRecognizer, recordings: Sequence[Recording], rows: Sequence[Floats]) -> Outcome:
    keywords = draw_keywords(recognizer, recordings)
    graph, settings = Keywords(recognizer, keywords).graph, recognizer.settings
    outcome = Outcome(keywords, sum(each.seconds for each in recordings) / 3600, Counter(), [], [])
    for recording, own in zip(recordings, rows, strict=True):
        unclaimed = sayings(recording, keywords)
        outcome.said.update(each[0] for each in unclaimed)
        finds = finds_in(Spotter(graph, settings, keywords=True), own)
        for find in sorted(finds, key=lambda each: -each.score):
            keyword = graph.words[find.key]
            start, end = ((at - settings.timing.look_ahead) * _FRAME_SECONDS for at in (find.start, find.end))
            near = (s for s in unclaimed if s[1] - _SLACK_SECONDS < (start + end) / 2 < s[2] + _SLACK_SECONDS)
            if saying := next((each for each in near if each[0] == keyword), None):
                unclaimed.remove(saying)
                outcome.offsets += [abs(start - saying[1]), abs(end - saying[2])]
            outcome.found.append((keyword, saying is not None, find))
    return outcome


def logistic(evidence: Doubles, right: Doubles, weights: Doubles) -> Doubles:
    def loss(values: Doubles) -> tuple[float, Doubles]:
        odds = evidence @ values
        errors = weights * (scipy.special.expit(odds) - right)
        return float(weights @ (np.logaddexp(0, odds) - right * odds)), evidence.T @ errors

    return np.asarray(scipy.optimize.minimize(loss, np.zeros(evidence.shape[1]), jac=True).x)


def fit(recognizer: HybridRecognizer, recordings: Sequence[Recording], rows: Sequence[Floats]) -> None:
    """The phone bonus shapes the search, so the search is run again while that moves."""
    for rounds_left in reversed(range(4)):
        outcome, bonus = search(recognizer, recordings, rows), recognizer.settings.spotting.phone_bonus
        evidence = np.array([find.evidence for *_, find in outcome.found])
        right = np.array([each[1] for each in outcome.found], float)
        expected = SAYINGS_PER_HOUR * outcome.hours * len(outcome.keywords)
        values = logistic(evidence, right, np.ones(len(right)))
        values[0] += np.log(expected / outcome.said.total())
        recognizer.settings = replace(
            recognizer.settings, spotting=Spotting(bonus, *values.round(3).tolist())
        )
        print(f"fitted on {len(right):,} finds, {right.sum():.0f} right: {recognizer.settings.spotting}")
        _, per_fit, per_phone = logistic(evidence[:, :3], right, np.ones(len(right)))
        if abs((better := per_phone / per_fit) / bonus - 1) < 0.15 or not rounds_left:
            return
        spotting = replace(recognizer.settings.spotting, phone_bonus=round(float(better), 2))
        recognizer.settings = replace(recognizer.settings, spotting=spotting)


def report_keywords(recognizer: HybridRecognizer, outcome: Outcome) -> None:
    print(f"  % missed at {', '.join(map(str, RATES))} false alarms per keyword-hour ({TARGET})")
    for kind in COUNTS:
        own = {keyword for keyword in outcome.keywords if outcome.keywords[keyword] == kind}
        found = [
            (ok, f.log_odds(recognizer.settings.spotting)) for word, ok, f in outcome.found if word in own
        ]
        right, wrong = (np.sort([-odds for ok, odds in found if ok == side]) for side in (True, False))
        said, hours = sum(outcome.said[each] for each in own), outcome.hours * len(own)
        line = f"  {kind:13} {len(own):3} keywords, said {said:3} times:"
        for rate in RATES if said else ():
            bar = wrong[int(rate * hours)] if int(rate * hours) < len(wrong) else np.inf
            line += f" {100 - 100 * (right < bar).sum() / said:5.1f}"
        for threshold in (SPOTTING_THRESHOLD, 0.5, 0.9):
            bar = -scipy.special.logit(threshold)
            missed = f"{100 - 100 * (right <= bar).sum() / said:4.1f}% missed, " if said else ""
            line += f" | at {threshold}: {missed}{(wrong <= bar).sum() / hours:.2f} false"
        print(line)
    median, p95 = 1000 * np.percentile(outcome.offsets, [50, 95])
    print(f"  starts and ends against the model-labelled times: median {median:.0f} ms, p95 {p95:.0f} ms")


def fires(recognizer: HybridRecognizer, hotword: str, rows: Sequence[Floats]) -> int:
    """In how many of the recordings, at the default threshold."""
    grammar = load_grammar(f"#ABNF 1.0;\nlanguage und;\nroot $a;\n$a = {hotword};")
    task, settings = recognizer.prepare([ActiveGrammar("", grammar)]), recognizer.settings
    found = (finds_in(Spotter(task.graph, settings, keywords=False), each) for each in rows)
    return sum(any(hotword_confidence(find, settings, task) >= 0.5 for find in finds) for finds in found)


def report_hotwords(
    recognizer: HybridRecognizer, recordings: Sequence[Recording], rows: Sequence[Floats]
) -> None:
    pairs = list(zip(recordings, rows, strict=True))
    lone = [(each.words[0], own) for each, own in pairs if each.corpus == _LONE_WORDS]
    heard = sum(fires(recognizer, word, [own]) for word, own in lone)
    print(f"  a short hotword, said alone: {100 - 100 * heard / len(lone):.1f}% of {len(lone)} missed")
    for hotword in HOTWORDS:
        others = [own for word, own in lone if word != hotword]
        talk = [
            (each.seconds, own)
            for each, own in pairs
            if each.corpus != _LONE_WORDS and f" {hotword} " not in f" {' '.join(each.words)} "
        ]
        rate = (
            fires(recognizer, hotword, [own for _, own in talk]) * 3600 / sum(seconds for seconds, _ in talk)
        )
        by_words = f"{fires(recognizer, hotword, others)} of {len(others)} other lone words"
        print(f"  hotword {hotword!r} fires on {by_words}, and {rate:.1f} times in an hour of talk")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("work", type=Path)
    for name in ("--noise", "--model", "--cache"):
        parser.add_argument(name, type=Path)
    parser.add_argument("--fit", action="store_true")
    asked = parser.parse_args()
    recognizer, (choosing, reporting) = HybridRecognizer(asked.model), halves(asked.work)
    noises = [None, asked.noise] if asked.noise else [None]
    if asked.fit:
        rows = [score_rows(recognizer, asked.model, choosing, noise, asked.cache) for noise in noises]
        fit(recognizer, choosing, [rows[index % len(rows)][index] for index in range(len(choosing))])
        recognizer.settings.save(asked.model or SHIPPED_MODEL)
    speakers, hours = (
        len({each.speaker for each in reporting}),
        sum(each.seconds for each in reporting) / 3600,
    )
    for noise in noises:
        print(
            f"{speakers} speakers, {hours:.2f} h, G.711, " + (f"noise at {NOISE_DB} dB" if noise else "clean")
        )
        own = score_rows(recognizer, asked.model, reporting, noise, asked.cache)
        report_keywords(recognizer, search(recognizer, reporting, own))
        report_hotwords(recognizer, reporting, own)


if __name__ == "__main__":
    main()
