"""Barge-in on a line that returns the prompt 10 dB down. Counted in audio time, so a busy machine will do.

    python -m benchmarks.dial_in_echo ../shared/speech [--calls 100] [--lines hybrid,g729] [--uncancelled]

Every prompt is the first of its call. Three in four are recordings from `orders`, and one is the demo's.
A caller begins at any moment of the prompt, and their onset is where the search puts the first word of the
clip alone. "Alone" is the same clip on the same line with no prompt.
"""

import argparse
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import scipy.signal

from hearline.cli.grammars import load_grammars
from hearline.codecs import CODECS, SAMPLE_RATE, Codec
from hearline.codecs.files import Audio, read_audio
from hearline.compiled import Doubles, Pcm
from hearline.evaluation.voices import at_level, level_of, to_pcm
from hearline.gateway.dialin.dial_plan import DEMO
from hearline.gateway.media.echo.line import EchoControl
from hearline.gateway.rtp.items import Loss, Sound, Speech
from hearline.manifest import OUT_OF_GRAMMAR, read_manifest
from hearline.recognizer.hybrid.engine import HybridRecognizer
from hearline.recognizer.interface import ListenOptions
from hearline.recognizer.interpretation import interpret
from hearline.recognizer.task import Task

PACKET = 160
PROMPT_DBFS = -15
G729_LOOK_AHEAD = 40
GATE_PACKETS = 5
ROOM_FOR_THE_TAIL = 2 * SAMPLE_RATE


@dataclass(frozen=True)
class Line:
    codec: str = "pcmu"
    delays: tuple[int, int] = (20, 600)
    """The least and the most, in ms."""
    ring: float = 0.008
    """Seconds in which the echo path's response falls by 60 dB."""
    loss_db: float = 10
    noise_dbfs: float = -62
    inner_codec: str | None = None
    """Beyond a gateway, in both directions."""
    slip: int = 0
    """Samples by which a jitter buffer changes the delay, once in the prompt."""
    lost: float = 0.0
    lost_outward: float = 0.0
    """The share of the prompt's packets in whose place the phone repeats the one before."""
    overload: float = 0.0
    """How hard a loudspeaker is driven into saturation."""
    gate_dbfs: float = -np.inf
    """The phone mutes what is fainter, as its own echo suppressor may."""


LINES = {
    "no echo": Line(loss_db=np.inf),
    "plain": Line(delays=(20, 250), ring=0),
    "hybrid": Line(),
    "noisy": Line(noise_dbfs=-45, lost=0.03, lost_outward=0.03),
    "slip": Line(slip=PACKET),
    "room": Line(ring=0.25, overload=1.5),
    "gated": Line(gate_dbfs=-42),
    "gsm": Line("gsm"),
    "g729": Line("g729"),
    "inner gsm": Line(inner_codec="gsm"),
}


@dataclass(frozen=True)
class Outcome:
    input_at: float | None
    text: str = ""


def decoded(codec: Codec, payloads: list[bytes]) -> Doubles:
    return codec.decoder().decode(b"".join(payloads)).astype(float)


class Call:
    """What each side sends in one question. The same seed gives the same line."""

    def __init__(self, line: Line, prompt: Doubles, caller: Doubles, seed: int) -> None:
        self.codec, self._line, self._prompt = CODECS[line.codec], line, prompt
        random = np.random.default_rng(seed)
        length = max(len(prompt), len(caller)) + ROOM_FOR_THE_TAIL
        self._length = length - length % PACKET
        noise = scipy.signal.lfilter([1], [1, -random.uniform(0, 0.9)], random.normal(size=self._length))
        self.noise = at_level(noise, line.noise_dbfs)
        self._near = self.noise + np.pad(caller, (0, self._length - len(caller)))
        self.codec_delay = G729_LOOK_AHEAD * [line.codec, line.inner_codec].count("g729")
        self._delay = int(random.uniform(*line.delays) * SAMPLE_RATE / 1000)
        self._slip_at, self._slip = random.integers(len(prompt) + 1), line.slip * random.choice([-1, 1])
        self._path = np.ones(1)
        if taps := int(line.ring * SAMPLE_RATE):
            self._path = random.normal(size=taps) * 1000 ** -np.linspace(0, 1, taps)
            self._path[0] = np.linalg.norm(self._path)
            band = scipy.signal.butter(2, (250, 3400), "bandpass", fs=SAMPLE_RATE)
            self._path = scipy.signal.lfilter(*band, np.pad(self._path, (0, 64)))
        if len(prompt):
            echo = scipy.signal.fftconvolve(self._saturated(prompt), self._path)
            self._path *= 10 ** ((level_of(prompt) - level_of(echo) - line.loss_db) / 20)
        self.lost = random.random(self._length // PACKET) < line.lost
        self._repeated = np.flatnonzero(random.random(self._length // PACKET) < line.lost_outward)
        self.cut(len(prompt))

    def cut(self, at: int) -> None:
        prompt = self._prompt[:at]
        self.sent = self.codec.packets(to_pcm(np.pad(prompt, (0, self._length - len(prompt)))))
        played = decoded(self.codec, self.sent).reshape(-1, PACKET)
        played[self._repeated] = played[self._repeated - 1]
        echo = scipy.signal.fftconvolve(self._saturated(self._inner(played.ravel())), self._path)
        times = np.arange(self._length)
        times -= self._delay + self._slip * (times > self._slip_at)
        near = (self._near + echo[times] * (times >= 0)).reshape(-1, PACKET)
        is_loud = near.std(axis=1) > 32768 * 10 ** (self._line.gate_dbfs / 20)
        near[np.convolve(is_loud, np.ones(GATE_PACKETS))[: len(near)] == 0] = 0
        self.received = self.codec.packets(to_pcm(self._inner(near.ravel())))

    def _saturated(self, audio: Doubles) -> Doubles:
        drive = self._line.overload / 16384
        return np.tanh(drive * audio) / drive if drive else audio

    def _inner(self, audio: Doubles) -> Doubles:
        codec = CODECS.get(self._line.inner_codec or "")
        return decoded(codec, codec.packets(to_pcm(audio))) if codec else audio


def ask(recognizer: HybridRecognizer, task: Task, call: Call, echo: EchoControl | None) -> Outcome:
    listener, input_at = recognizer.open(task, ListenOptions()), None
    for count in range(len(call.sent)):
        now = (count + 1) * PACKET / SAMPLE_RATE
        speech = Speech(call.codec, call.received[count], PACKET, timestamp=count * PACKET)
        sounds: list[Sound] = [Loss(PACKET) if call.lost[count] else speech]
        if echo:
            echo.sent(call.codec, call.sent[count], count * PACKET / SAMPLE_RATE)
            sounds = echo.filter(sounds, now)
        for sound in sounds:
            if isinstance(sound, Speech):
                listener.feed_payload(sound.codec, sound.payload)
            else:
                listener.feed_loss(sound.samples)
        recognizer.step([listener])
        if input_at is None and listener.heard_speech and not listener.progress.faint:
            input_at = now
            call.cut((count + 2) * PACKET)
        if listener.progress.silence >= 1:
            break
    result = interpret(task, recognizer.finish(listener), 0.5, 1)
    return Outcome(input_at, result.candidates[0].text if result.status == "match" else "")


def answers(
    recognizer: HybridRecognizer, folder: Path, sets: list[str], count: int
) -> Iterator[tuple[Task, Pcm, str, float]]:
    """Each with its grammar, its words and its onset."""
    for name in sets:
        task = recognizer.prepare(load_grammars([str(folder / name / "grammar.grxml")]))
        rows = [row for row in read_manifest(folder / name / "manifest.tsv") if row.text != OUT_OF_GRAMMAR]
        for at in np.linspace(0, len(rows) - 1, count // len(sets)).astype(int):
            pcm = read_audio(rows[at].audio).pcm
            found = recognizer.recognize(Audio(pcm), task, ListenOptions(), 0).candidates
            yield task, pcm, rows[at].text, found[0].words[0].start if found else 0.0


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("speech", type=Path)
    parser.add_argument("--calls", type=int, default=100, help="with a caller, and as many without")
    parser.add_argument("--lines", default=",".join(LINES))
    parser.add_argument("--sets", default="digits,commands", help="what callers say")
    parser.add_argument("--caller", type=float, default=-22, help="their level in dBFS")
    parser.add_argument("--uncancelled", action="store_true")
    asked = parser.parse_args()
    recognizer = HybridRecognizer()
    recordings = [row.audio for row in read_manifest(asked.speech / "orders" / "manifest.tsv")]
    clips = list(answers(recognizer, asked.speech, asked.sets.split(","), asked.calls))
    print(
        "| Line | Plays to the end | Barges in within 500 ms | And is right | Right alone | Wrong | Median |"
    )
    for name in asked.lines.split(","):
        line, rows = LINES[name], []
        for seed, (task, pcm, text, onset) in enumerate(clips):
            source = recordings[seed % len(recordings)] if seed % 4 else DEMO.with_name("ask.wav")
            prompt = at_level(read_audio(source).pcm, PROMPT_DBFS)
            start = int(np.random.default_rng([seed, 1]).uniform(0, max(len(prompt) - SAMPLE_RATE, 0)))
            caller = np.pad(at_level(pcm, asked.caller), (start, 0))
            silent, spoken = (
                ask(
                    recognizer,
                    task,
                    Call(line, prompt, near, seed),
                    None if asked.uncancelled else EchoControl(),
                )
                for near in (caller[:0], caller)
            )
            alone = ask(
                recognizer,
                task,
                Call(replace(line, slip=0), prompt[:0], caller[max(start - 4000, 0) :], seed),
                None,
            )
            wait = (spoken.input_at or np.inf) - start / SAMPLE_RATE - onset
            in_time, right = -0.1 <= wait <= 0.5, spoken.text == text
            wrong = bool(spoken.text) and not right
            rows.append(
                (silent.input_at is None, in_time, in_time and right, alone.text == text, wrong, wait)
            )
        shares = " | ".join(f"{share:.0%}" for share in np.mean(rows, axis=0)[:-1])
        print(f"| {name} | {shares} | {1000 * np.median(rows, axis=0)[-1]:.0f} ms |", flush=True)


if __name__ == "__main__":
    main()
