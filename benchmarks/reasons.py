"""How often a record's plain reason names the fault that was put into a real clip.

    python -m benchmarks.reasons SPEECH [--clips N]

Each clip is heard as a call is, in PCMU, by the first pass. Only recognitions that fail have a reason, and
a clip that fails with no fault put in is counted apart.
"""

import argparse
from collections import Counter, defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from hearline.cli.grammars import load_grammars
from hearline.codecs import CODECS, SAMPLE_RATE
from hearline.codecs.files import read_audio
from hearline.compiled import Doubles
from hearline.evaluation.noise import Noise, frame_powers
from hearline.gateway.records.levels import measure
from hearline.gateway.records.observation import Heard, Observation
from hearline.gateway.records.reasons import reason_for
from hearline.gateway.rtp.receiver import Statistics
from hearline.manifest import OUT_OF_GRAMMAR, read_manifest
from hearline.mrcp.speechrecog.causes import Cause
from hearline.recognizer.interface import ListenOptions, Recognizer
from hearline.recognizer.interpretation import conclude
from hearline.recognizer.models import Models
from hearline.recognizer.results import Match, Result
from hearline.recognizer.task import Task
from hearline.recognizer.utterance import Rules, Utterance

SETS = ("commands", "digit-strings", "orders", "calls")
CALLER, LINE, NO_INPUT_SECONDS, THRESHOLD = -17.0, -65.0, 5.0, 0.5
PCMU, NOISE = CODECS["pcmu"], Noise.synthetic().recordings[0].astype(float)


def at_level(samples: Doubles, level: float) -> Doubles:
    """The RMS of its loudest quarter of a second, in dBFS."""
    loudest = np.convolve(frame_powers(samples), np.ones(13) / 13).max()
    return samples * (32768 * 10 ** (level / 20) / np.sqrt(max(loudest, 1e-9)))


def made(
    clip: Doubles, talker: Doubles, chance: np.random.Generator
) -> Iterator[tuple[str, str, Doubles, float]]:
    """The condition, the reason that it should get, the audio, and the share of packets to lose."""
    caller = np.pad(at_level(clip, CALLER), (SAMPLE_RATE * 3 // 2, 6 * SAMPLE_RATE))
    noise, other = (
        np.resize(np.roll(each, chance.integers(len(each))), len(caller)) for each in (NOISE, talker)
    )
    yield "caller at -45 dBFS", "too quiet", at_level(caller, -45), 0
    yield "talker 10 dB down", "another voice", caller + at_level(other, CALLER - 10), 0
    yield "talker 20 dB down", "another voice", caller + at_level(other, CALLER - 20), 0
    yield "only a talker, at -40 dBFS", "another voice", at_level(other, -40), 0
    yield "noise 3 dB down", "noise", caller + at_level(noise, CALLER - 3), 0
    yield "only noise, at -30 dBFS", "noise", at_level(noise, -30), 0
    yield "25% lost in bursts", "lost packets", caller, 0.25
    yield "20 dB into clipping", "too loud", at_level(caller, 10), 0
    loud = np.flatnonzero(frame_powers(caller) > frame_powers(caller).max() / 10)
    yield "first third missing", "cut off", caller[loud[len(loud) // 3] * 160 :], 0
    if len(loud) > 60:
        yield (
            "stops half way",
            "unfinished",
            caller * (np.arange(len(caller)) < loud[len(loud) // 2] * 160),
            0,
        )
    yield "nobody speaks", "no speech", caller * 0, 0


def hear(recognizer: Recognizer, task: Task, audio: Doubles, loss: float, chance: np.random.Generator) -> str:
    """The reason; empty for a match."""
    line = at_level(np.resize(NOISE, len(audio)), LINE)
    packets = PCMU.packets(np.clip(audio + line, -32768, 32767).astype(np.int16))
    lost = np.repeat(chance.random(len(packets)) < loss, 4)
    stream, rtp, heard = recognizer.open(task, ListenOptions()), Statistics(), Heard()
    utterance = Utterance(Rules(0.5, 1.5, THRESHOLD))
    for number, packet in enumerate(packets):
        stream.feed_loss(160) if lost[number] else stream.feed_payload(PCMU, packet)
        rtp.lost, rtp.packets = rtp.lost + int(lost[number]), rtp.packets + int(not lost[number])
        if number % 5 < 4:
            continue
        recognizer.step([stream])
        utterance.follow(stream.progress)
        if utterance.is_over and not utterance.is_input:
            utterance.pass_over()
            stream.pass_over()
        is_late = number / 50 > NO_INPUT_SECONDS and not (
            utterance.holds_no_input_timer or utterance.has_begun
        )
        if utterance.is_over or is_late:
            break
    heard.note(stream)
    result, cause = Result("no-match" if utterance.is_unanswered else "no-input"), None
    if utterance.is_input:
        result = conclude(task, heard.progress, recognizer.finish(stream), THRESHOLD, 1)
        is_partial = result.status == "no-match" and heard.progress.match is Match.PARTIAL
        cause = Cause.PARTIAL_MATCH if is_partial else None
    seen = Observation(source="mrcp", result=result, cause=cause, heard=heard, rtp=rtp, threshold=THRESHOLD)
    return reason_for(seen, measure(heard.loudness)).name


def clips(folder: Path, count: int, outside: bool = False) -> list[Doubles]:
    rows = [row for row in read_manifest(folder / "manifest.tsv") if (row.text == OUT_OF_GRAMMAR) == outside]
    rows = rows[:150] if outside else rows  # The rest are noises.
    return [read_audio(row.audio).pcm.astype(float) for row in rows[:: max(len(rows) // count, 1)][:count]]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("speech", type=Path, help="the folder of the test sets")
    parser.add_argument("--clips", type=int, default=40, help="of each set")
    asked, chance = parser.parse_args(), np.random.default_rng(0)
    recognizer = Models.load(None).for_language()
    sentences = clips(asked.speech / "orders", 10)
    talker = np.concatenate([at_level(each, CALLER) for each in sentences])
    powers = np.convolve(frame_powers(talker), np.ones(9), "same")
    talker = (
        talker[: len(talker) // 160 * 160]
        .reshape(-1, 160)[powers[: len(talker) // 160] > powers.max() / 1000]
        .ravel()
    )
    given: dict[tuple[str, str], Counter[str]] = defaultdict(Counter)
    for name in SETS:
        task = recognizer.prepare(load_grammars([str(asked.speech / name / "grammar.grxml")]))
        for clip in clips(asked.speech / name, asked.clips):
            clean = np.pad(at_level(clip, CALLER), (SAMPLE_RATE, 6 * SAMPLE_RATE))
            given["no fault put in", "-"][reason := hear(recognizer, task, clean, 0, chance)] += 1
            for condition, right, audio, loss in () if reason else made(clip, talker, chance):
                given[condition, right][hear(recognizer, task, audio, loss, chance)] += 1
        others = clips(asked.speech / "commands", asked.clips, outside=True)
        for clip in others + (sentences if name != "orders" else []):
            audio = np.pad(at_level(clip, CALLER), (SAMPLE_RATE, 6 * SAMPLE_RATE))
            given["other words", "outside the grammar"][hear(recognizer, task, audio, 0, chance)] += 1
    print("condition: clips, failed, given the right reason; the other reasons")
    named, rightly = Counter[str](), Counter[str]()
    for (condition, right), reasons in given.items():
        total, _ = reasons.total(), reasons.pop("", 0)
        others = ", ".join(f"{name} {count}" for name, count in reasons.most_common() if name != right)
        print(f"{condition}: {total}, {reasons.total()}, {reasons[right]} {right}; {others}")
        named.update(reasons if right != "-" else {})
        rightly[right] += reasons[right]
    print("\nreason: times given, times right")
    for name, count in named.most_common():
        print(f"{name}: {count}, {rightly[name]}")


if __name__ == "__main__":
    main()
