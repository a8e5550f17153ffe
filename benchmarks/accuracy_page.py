"""Measures everything in docs/accuracy.md, and rewrites its tables and plots in place.

python -m benchmarks.accuracy_page ../shared/speech NOISE_FOLDER [--model DIR] [--cache DIR] [--jobs N]

Only the text between <!-- NAME --> and <!-- /NAME --> changes.
"""

import argparse
import contextlib
import io
import re
import textwrap
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path

from benchmarks import key_words, rival, speech_sets, start_of_input
from benchmarks.accuracy import G711, Heard, pooled
from benchmarks.speech_sets import SETS
from hearline.evaluation import plots
from hearline.evaluation.conditions import Condition
from hearline.evaluation.confidence import DEFAULT_THRESHOLD
from hearline.evaluation.runner import ClipSet, Runner
from hearline.evaluation.scoring import Interval, Outcome, Scores, score
from hearline.evaluation.sweeps import Errors, Sweep, all_sweeps
from hearline.evaluation.table import decimal

PAGE = Path(__file__).resolve().parents[1] / "docs" / "accuracy.md"
PLOTS = PAGE.with_suffix("")
COLUMNS = (*SETS, "all")

Blocks = dict[str, str]
"""The page's text by the name of its place, and each plot by the name of its file."""


def _points(share: float | None, bold: bool = False) -> str:
    return "" if share is None else f"**{share * 100:.1f}**" if bold else f"{share * 100:.1f}"


def _span(interval: Interval | None) -> str:
    return "-".join(map(_points, interval or ()))


def table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [f"| {' | '.join(cells)} |" for cells in (headings, *rows)]
    return "\n".join([lines[0], "|---" * len(headings) + "|", *lines[1:]])


def _by_column(heard: Heard) -> list[Sequence[Outcome]]:
    return [*(heard[name] for name in SETS), pooled(heard)]


def _scores(heard: Heard) -> list[Scores]:
    return [score(outcomes, DEFAULT_THRESHOLD) for outcomes in _by_column(heard)]


def _errors(ours: Heard, theirs: Heard) -> str:
    rows = []
    for name, scores in (("Hearline", _scores(ours)), (rival.NAME, _scores(theirs))):
        rows.append((name, *(_points(each.error, bold=True) for each in scores)))
        rows.append(("its 95% interval", *(_span(each.error_interval) for each in scores)))
        rows.append(("its clips with any error", *(_points(each.sentence_error) for each in scores)))
    return table(("", *COLUMNS), rows)


def _rejection(heard: Heard) -> Blocks:
    scores = _scores(heard)
    rows = (
        ("Rejected", *(_points(each.false_rejects) for each in scores)),
        ("Rejected or wrong", *(_points(each.lost_or_wrong) for each in scores)),
        ("Outside the grammar, yet accepted", *(_points(each.false_accepts) for each in scores)),
        ("Calibration error, 0 to 1", *(decimal(each.calibration_error, 3) for each in scores)),
        ("Suggested threshold", *(decimal(each.suggested_threshold, 2) for each in scores)),
    )
    return {
        "rejection": table(("", *COLUMNS), rows),
        "calibration.svg": plots.calibration_plot(scores[-1].calibration),
        "threshold.svg": plots.threshold_plot(pooled(heard), scores[-1].suggested_threshold),
    }


def sweep_table(sweep: Sweep, errors: Errors) -> str:
    headings = [sweep.varies.capitalize(), *sweep.columns]
    rows = {
        name: [_points(each, (name, at) in sweep.usual) for at, each in enumerate(row)]
        for name, row in errors.items()
    }
    if sweep.key != "codecs":
        return table(headings, ((name, *cells) for name, cells in rows.items()))
    base = errors["pcmu"][0]
    times = {name: decimal(errors[name][at] / base if base else None, 2) for name, at in sweep.usual}
    return table(
        [*headings, "The default, times `pcmu`"],
        ((f"`{name}`", *cells, times[name]) for name, cells in rows.items()),
    )


def _sweeps(runner: Runner, sets: Sequence[ClipSet]) -> Blocks:
    sweeps = all_sweeps(Condition())
    conditions = [each for sweep in sweeps for each in sweep.conditions]
    swept: defaultdict[Condition, dict[str, list[Outcome]]] = defaultdict(dict)
    for clip_set in sets:
        for condition, run in speech_sets.run_whole(runner, clip_set, conditions).items():
            swept[condition][clip_set.name] = run.outcomes
    together = {condition: pooled(heard) for condition, heard in swept.items()}
    blocks = {}
    for sweep in sweeps:
        errors = sweep.errors(together)
        blocks[sweep.key] = sweep_table(sweep, errors)
        blocks[f"{sweep.key}.svg"] = plots.sweep_plot(sweep, errors)
    return blocks


def _printed(benchmark: Callable[..., None], *arguments: Path | None) -> str:
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        benchmark(*arguments)
    return textwrap.indent(printed.getvalue().rstrip(), "    ")


def _extent(what: str, sets: Sequence[ClipSet], whole: Sequence[ClipSet]) -> str:
    some, every = (sum(len(each.clips) for each in listed) for listed in (sets, whole))
    return f"{what} on " + (f"all {every:,} clips." if some == every else f"{some:,} of the {every:,} clips.")


def measure(asked: argparse.Namespace) -> Iterator[Blocks]:
    whole = speech_sets.read_sets(asked.speech)
    sets = [each.sample(asked.clips) for each in whole]
    sampled = [each.sample(asked.sweep_clips) for each in sets]
    with speech_sets.open_runner(asked) as runner:
        heard = {each.name: speech_sets.run_whole(runner, each, [G711])[G711].outcomes for each in sets}
        yield {
            "extent": _extent("Error and rejection are measured", sets, whole),
            **_rejection(heard),
        }
        yield {
            "sweep-extent": _extent("Codecs, loss and noise are measured", sampled, whole),
            **_sweeps(runner, sampled),
        }
    yield {"error": _errors(heard, {each.name: rival.rival_outcomes(each, asked.cache) for each in sets})}
    yield {"key-words": _printed(key_words.main, asked.speech / "orders", asked.model)}
    yield {"start-of-speech": _printed(start_of_input.main, asked.speech, asked.noise, asked.model)}


def write(blocks: Blocks) -> None:
    page = PAGE.read_text(encoding="utf-8")
    PLOTS.mkdir(exist_ok=True)
    for name, text in blocks.items():
        if name.endswith(".svg"):
            (PLOTS / name).write_text(text, encoding="utf-8")
        elif place := re.search(f"<!-- {name} -->(.*)<!-- /{name} -->", page, re.S):
            page = f"{page[: place.start(1)]}\n\n{text}\n\n{page[place.end(1) :]}"
        else:
            print(f"{PAGE.name} has no place named {name} for this:\n{text}")
    PAGE.write_text(page, encoding="utf-8")


if __name__ == "__main__":
    parser = speech_sets.parser(__doc__)
    parser.add_argument("--sweep-clips", type=int, help="only so many of each set for codecs, loss and noise")
    for blocks in measure(parser.parse_args()):
        write(blocks)
