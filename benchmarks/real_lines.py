"""What a caller gets beside a talker, into an echo, and with the builtins, at the default settings.

python -m benchmarks.real_lines SPEECH [--model DIR] [--jobs N] [--second-pass auto|always|off] [--write]

The other voice is that of the `orders` set. Exits with 1 if a target is missed.
"""

import sys
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

from benchmarks import accuracy_page, speech_sets
from hearline.cli.grammars import load_grammars
from hearline.codecs.files import read_audio
from hearline.evaluation.conditions import Condition, Line
from hearline.evaluation.noise import Noise
from hearline.evaluation.runner import ClipSet, Runner, RunnerConfig
from hearline.evaluation.scoring import Scores, score
from hearline.evaluation.voices import Talk
from hearline.manifest import OUT_OF_GRAMMAR, ManifestRow, read_manifest
from hearline.recognizer.pulled import store
from hearline.recognizer.thresholds import SecondPassMode

NOT_DIGITS = frozenset(
    map(int, Path(__file__).with_name("not_digits.txt").read_text().partition("\n")[2].split())
)
BOOLEAN, DIGITS = "builtin:grammar/boolean", "builtin:grammar/digits"
Keep = Callable[[ManifestRow], bool]


@dataclass(frozen=True)
class Figure:
    name: str
    value: float
    least: float = 0.0
    most: float = 100.0
    unit: str = "%"

    @property
    def shown(self) -> str:
        return f"{self.value:.1f}%" if self.unit == "%" else f"{self.value:.2f} {self.unit}"


def saying(*texts: str) -> Keep:
    return lambda row: row.text in texts


def inside(row: ManifestRow) -> bool:
    return row.text != OUT_OF_GRAMMAR


def right(scores: Scores) -> float:
    return 100 * (1 - scores.lost_or_wrong)


def figures(runner: Runner, speech: Path, second_pass: SecondPassMode) -> Iterator[Figure]:
    def hear(name: str, grammar: str = "", keep: Keep = inside, codec: str | None = None, **line) -> Scores:
        clips = enumerate(read_manifest(speech / name / "manifest.tsv"))
        grammars = (grammar or str(speech / name / "grammar.grxml"),)
        clip_set = ClipSet(name, grammars, tuple(each for each in clips if keep(each[1])))
        condition = Condition(codec, line=Line(**line), second_pass=second_pass)
        return score(speech_sets.run_whole(runner, clip_set, [condition])[condition].outcomes, 0.5)

    calls = hear("calls", DIGITS)
    yield Figure("`calls`, builtin digits: right", right(calls), least=60)
    yield Figure("&emsp;wrong and accepted", 100 * calls.wrong_and_accepted, most=8)
    yield Figure(
        "&emsp;right, with a talker 30 dB down", right(hear("calls", DIGITS, talker=30)), right(calls) - 7
    )
    for name, grammar in (("digits", DIGITS), ("digit-strings", DIGITS)):
        scores = hear(name, grammar)
        yield Figure(f"`{name}`, builtin digits: right", right(scores))
        yield Figure("&emsp;wrong and accepted", 100 * scores.wrong_and_accepted)
    for name, margins in (("commands", {30: 5, 20: 10}), ("digits", {30: 5, 20: 10}), ("calls", {30: 7})):
        yield Figure(f"`{name}`, its own grammar: right", alone := right(hear(name)))
        for down, margin in margins.items():
            yield Figure(
                f"&emsp;with a talker {down} dB down", right(hear(name, talker=down)), alone - margin
            )
    yield Figure(
        "`commands` through G.729, transcoded: right", alone := right(hear("commands", codec="g729"))
    )
    yield Figure(
        "&emsp;with a talker 30 dB down", right(hear("commands", codec="g729", talker=30)), alone - 5
    )
    loud, quiet = (right(hear("commands", live=True, level=each)) for each in (-18, -42))
    yield Figure("`commands` as calls at -18 dBFS: right", loud)
    yield Figure("&emsp;at -42 dBFS", quiet, loud - 3)
    answers = "commands", BOOLEAN, saying("yes", "no")
    yield Figure("Yes or no as calls: right within 2 s", 100 * hear(*answers, live=True).right_in_time)
    yield Figure(
        "&emsp;with a talker 25 dB down", 100 * hear(*answers, live=True, talker=25).right_in_time, 90
    )
    echo = hear(*answers, live=True, level=-22, echo=-35)
    yield Figure("&emsp;at -22 dBFS into an echo at -35: right, and barged in", 100 * echo.barged_in, 90)
    yield Figure("Prompts that play to their end over that echo", 100 * echo.prompts_played, 95)
    delay = hear("commands", BOOLEAN, saying("yes"), live=True).median_delay
    yield Figure('From the end of "yes" to its result, median', delay, most=0.7, unit="s")
    for name in ("calls", "spelling", "digit-strings"):
        accepted = hear(name, DIGITS, wrong_length=True).false_accepts
        yield Figure(f"`{name}` with a length one off: accepted", 100 * accepted, most=5)
    accepted = hear("commands", BOOLEAN, saying(OUT_OF_GRAMMAR)).false_accepts
    yield Figure("Other words and noises accepted by `boolean`", 100 * accepted, most=2)
    accepted = hear("commands", DIGITS, lambda row: int(row.audio.stem) in NOT_DIGITS).false_accepts
    yield Figure(
        f"The {len(NOT_DIGITS)} of them that are no digit, accepted by `digits`", 100 * accepted, most=2
    )


def main() -> None:
    parser = speech_sets.parser(__doc__, with_noise=False)
    parser.add_argument("--write", action="store_true", help="put the figures into docs/accuracy.md")
    parser.add_argument("--second-pass", choices=("auto", "always", "off"), default="off")
    asked = parser.parse_args()
    if asked.second_pass != "off":
        if asked.write:
            parser.error("--write is for the first pass's figures")
        if not store.installed("english"):
            parser.error("--second-pass needs `hearline models pull english`")
    orders = tuple(read_audio(row.audio).pcm for row in read_manifest(asked.speech / "orders/manifest.tsv"))
    config = RunnerConfig(load_grammars, asked.model, None, asked.cache, Talk.of(Noise("orders", orders)))
    rows, missed = ["| Clips and condition | Figure |", "|---|---|"], False
    with closing(Runner(config, asked.jobs)) as runner:
        for each in figures(runner, asked.speech, asked.second_pass):
            met = each.least <= each.value <= each.most
            print(each.name.replace("&emsp;", "  "), each.shown, *["MISSED"] * (not met), flush=True)
            rows.append(f"| {each.name} | {each.shown} |")
            missed |= not met
    if asked.write:
        accuracy_page.write({"real-lines": "\n".join(rows)})
    sys.exit(missed)


if __name__ == "__main__":
    main()
