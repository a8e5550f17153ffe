"""G.729 with 10% of packets lost in bursts of 3, against no loss; and transcoding against decoding.

python -m benchmarks.loss ../shared/speech [--cache DIR] [--model DIR] [--second-pass auto] [--write]

It fails if a set's error grows by more than 1.5 times beyond doubt. A set whose interval holds 1.5 is too
small to tell. The intervals are of a paired bootstrap: a clip is drawn with all its seeds, on both paths.
"""

import argparse
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple, get_args

import numpy as np

from benchmarks import accuracy_page, speech_sets
from hearline.compiled import Doubles
from hearline.evaluation.conditions import Condition
from hearline.evaluation.runner import ClipSet, Runner
from hearline.evaluation.sweeps import USUAL_BURST
from hearline.recognizer.thresholds import SecondPassMode

LOSS, MOST_GROWTH = 0.1, 1.5
_RESAMPLES = 10_000
_FEWEST_ERRORS = 10  # with fewer, loss may by chance change nothing, and the interval is then a point


class Counts(NamedTuple):
    """One value for each clip. Errors under loss are the mean over the seeds."""

    out_of: Doubles
    clean: Doubles
    lossy: Doubles
    decoded_clean: Doubles
    decoded_lossy: Doubles


def count(runner: Runner, clips: ClipSet, seeds: int, second_pass: SecondPassMode, decodes: bool) -> Counts:
    groups = []
    for path in ("transcode", "decode") if decodes else ("transcode",):
        clean = Condition("g729", path, second_pass=second_pass)
        groups += [[clean], [replace(clean, loss=LOSS, burst=USUAL_BURST, seed=at) for at in range(seeds)]]
    runs = speech_sets.run_whole(runner, clips, [each for group in groups for each in group])
    judged = {key: [each.judgement for each in run.outcomes if each.in_grammar] for key, run in runs.items()}
    errors = [np.mean([[each.errors for each in judged[key]] for key in group], axis=0) for group in groups]
    out_of = np.array([each.out_of for each in judged[groups[0][0]]], float)
    return Counts(out_of, *errors, *[np.full_like(out_of, np.nan)] * (4 - len(errors)))


def resampled(counts: Counts, random: np.random.Generator) -> Doubles:
    """The sums of each field: [fields, 1 + resamples], with the set as it is first."""
    clips = len(counts.out_of)
    draws = random.multinomial(clips, np.full(clips, 1 / clips), _RESAMPLES)
    return np.array(counts) @ np.vstack([np.ones(clips), draws]).T


def _interval(values: Doubles) -> Doubles:
    return np.percentile(values[1:], [2.5, 97.5], method="nearest")


def _with_interval(values: Doubles, form: str) -> str:
    low, high = _interval(values)
    return f"{values[0]:{form}} ({low:{form}} to {high:{form}})"


def summary(by_set: Mapping[str, Counts]) -> tuple[str, dict[str, str]]:
    """The table, and what each of its rows says of the target."""
    random = np.random.default_rng(0)
    sums = {name: resampled(counts, random) for name, counts in by_set.items()}
    sums["all"] = np.sum(list(sums.values()), axis=0)
    headings = ["Set", "No loss", "Loss", "Times", "Decoded, no loss", "Decoded, loss", "Transcoding's gain"]
    rows: list[Sequence[str]] = []
    verdicts = {}
    for name, (out_of, *errors) in sums.items():
        clean, lossy, decoded_clean, decoded_lossy = 100 * np.array(errors) / out_of
        growth = np.divide(lossy, clean, out=np.where(lossy > 0, np.inf, 1.0), where=clean > 0)
        low, high = _interval(growth)
        verdicts[name] = "missed" if low > MOST_GROWTH else "too small to tell"
        if high <= MOST_GROWTH and errors[0][0] >= _FEWEST_ERRORS:
            verdicts[name] = "met"
        row = [name, f"{clean[0]:.1f}", f"{lossy[0]:.1f}", _with_interval(growth, ".2f")]
        if not np.isnan(decoded_lossy[0]):
            gain = _with_interval(decoded_lossy - lossy, "+.1f")
            row += [f"{decoded_clean[0]:.1f}", f"{decoded_lossy[0]:.1f}", gain]
        rows.append(row)
    return accuracy_page.table(headings[: len(rows[0])], rows), verdicts


def main(asked: argparse.Namespace) -> None:
    sets = [each for each in speech_sets.read_sets(asked.speech, asked.clips) if each.name in asked.sets]
    with speech_sets.open_runner(asked) as runner:
        table, verdicts = summary(
            {each.name: count(runner, each, asked.seeds, asked.second_pass, asked.decode) for each in sets}
        )
    print(table, *(f"{name}, at most {MOST_GROWTH} times: {verdicts[name]}" for name in verdicts), sep="\n")
    if asked.write:
        accuracy_page.write({"loss-by-set": table})
    raise SystemExit("missed" in verdicts.values())


if __name__ == "__main__":
    parser = speech_sets.parser(__doc__, with_noise=False)
    parser.add_argument("--seeds", type=int, default=3, help="patterns of loss for each clip")
    parser.add_argument("--sets", nargs="+", choices=speech_sets.SETS, default=speech_sets.SETS)
    parser.add_argument("--second-pass", choices=get_args(SecondPassMode), default="off")
    parser.add_argument("--no-decode", dest="decode", action="store_false", help="only the transcoded path")
    parser.add_argument("--write", action="store_true", help="rewrite the table in docs/accuracy.md")
    main(parser.parse_args())
