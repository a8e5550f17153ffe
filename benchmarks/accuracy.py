"""Every accuracy target beside its measured value. Exits with 1 if one is missed.

python -m benchmarks.accuracy ../shared/speech NOISE_FOLDER [--model DIR] [--cache DIR] [--jobs N] [--seeds N]
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from benchmarks import speech_sets
from hearline.evaluation.conditions import Condition
from hearline.evaluation.confidence import DEFAULT_THRESHOLD
from hearline.evaluation.runner import ClipSet, Runner
from hearline.evaluation.scoring import Outcome, error_rate, score

ERRORS = {"digits": 0.03, "commands": 0.04, "spelling": 0.07, "digit-strings": 0.06, "orders": 0.035}
SEEDS = 3
G711, GSM, G729, DSR = map(Condition, ("pcmu", "gsm", "g729", "dsr"))
LOSSY = replace(G729, loss=0.1, burst=3)
NOISY = replace(G711, snr=10)

Heard = Mapping[str, Sequence[Outcome]]
"""By set."""


@dataclass(frozen=True)
class Figure:
    name: str
    measured: float
    most: float
    form: str = ".1%"
    detail: str = ""

    @property
    def is_met(self) -> bool:
        return self.measured <= self.most


def _error(outcomes: Sequence[Outcome]) -> float:
    error = error_rate(outcomes)
    return math.nan if error is None else error


def pooled(heard: Heard) -> list[Outcome]:
    return [outcome for outcomes in heard.values() for outcome in outcomes]


def _ratio(name: str, heard: Heard, against: Heard, most: float) -> Figure:
    error, base = _error(pooled(heard)), _error(pooled(against))
    each = " ".join(f"{_error(outcomes) * 100:.1f}" for outcomes in heard.values())
    detail = f"{error:.2%} against {base:.2%}; by set {each}"
    return Figure(name, error / base if base else math.nan, most, ".2f", detail)


def hear(runner: Runner, sets: Sequence[ClipSet], seeds: int = SEEDS) -> Mapping[Condition, Heard]:
    """Loss and noise are drawn `seeds` times, and the draws are pooled."""
    heard: dict[Condition, dict[str, list[Outcome]]] = {}
    for clip_set in sets:
        drawn = [LOSSY, NOISY] if clip_set.name == "orders" else [LOSSY]
        conditions = [G711, GSM, G729, DSR]
        conditions += [replace(each, seed=seed) for each in drawn for seed in range(seeds)]
        for condition, run in speech_sets.run_whole(runner, clip_set, conditions).items():
            heard.setdefault(replace(condition, seed=0), {}).setdefault(clip_set.name, []).extend(
                run.outcomes
            )
    return heard


def figures(heard: Mapping[Condition, Heard]) -> list[Figure]:
    clean = heard[G711]
    commands, together = score(clean["commands"], DEFAULT_THRESHOLD), score(pooled(clean), DEFAULT_THRESHOLD)
    rates = (commands.lost_or_wrong, commands.false_accepts, together.calibration_error)
    lost, accepted, miscalibration = (math.nan if rate is None else rate for rate in rates)
    return [
        *(Figure(f"{name}, rejection off", _error(clean[name]), most) for name, most in ERRORS.items()),
        Figure("commands lost or wrong at the default threshold", lost, 0.07),
        Figure("commands outside the grammar, yet accepted", accepted, 0.05),
        Figure("calibration error, all sets", miscalibration, 0.05, ".3f"),
        _ratio("G.729 against G.711, times the error", heard[G729], clean, 1.25),
        _ratio("GSM against G.711, times the error", heard[GSM], clean, 1.25),
        _ratio("DSR against G.711, times the error", heard[DSR], clean, 1.25),
        _ratio("G.729 with 10% loss in bursts of 3 against none", heard[LOSSY], heard[G729], 1.5),
        Figure("orders in unseen noise at 10 dB", _error(heard[NOISY]["orders"]), 0.10),
    ]


def main() -> None:
    parser = speech_sets.parser(__doc__)
    parser.add_argument("--seeds", type=int, default=SEEDS, help="draws of the loss and of the noise")
    asked = parser.parse_args()
    with speech_sets.open_runner(asked) as runner:
        found = figures(hear(runner, speech_sets.read_sets(asked.speech, asked.clips), asked.seeds))
    print(f"{'':48} measured  at most")
    for each in found:
        values = f"{each.measured:8{each.form}} {each.most:8{each.form}}"
        print(f"{each.name:48} {values}  {'met   ' if each.is_met else 'MISSED'}  {each.detail}".rstrip())
    raise SystemExit(0 if all(each.is_met for each in found) else 1)


if __name__ == "__main__":
    main()
