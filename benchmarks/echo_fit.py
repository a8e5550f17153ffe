"""Fits the echo suppressor's network on simulated lines, and writes it into the package. Needs torch.

    python -m benchmarks.echo_fit PROMPTS CALLERS [--calls 1400] [--epochs 20] [--cache FILE]

Both are folders of recordings. The shipped weights had LibriSpeech, Flite and eSpeak for prompts, and
LibriSpeech and the training parts of Speech Commands and AN4 for callers.
"""

import argparse
import pickle
from pathlib import Path

import numpy as np
import scipy.signal
import torch
from torch.nn.functional import binary_cross_entropy_with_logits

from benchmarks.dial_in_echo import PACKET, Call, Line, decoded
from hearline.codecs import SAMPLE_RATE
from hearline.codecs.files import read_audio
from hearline.compiled import Doubles, Floats
from hearline.evaluation.voices import at_level
from hearline.gateway.media.echo.adaptive_filter import BINS, SIZE, WINDOW
from hearline.gateway.media.echo.canceller import EchoCanceller, _Frame
from hearline.gateway.media.echo.delay import Echo
from hearline.gateway.media.echo.suppressor import BANDS, TRIANGLES, VERSION, WEIGHTS, Suppressor

FEATURES = 8 * BANDS
UNITS = 96
LONGEST = 400
"""Frames in one sequence."""
BATCH = 32
COMPRESSION = 0.15


class Recorder(Suppressor):
    """Stands in for the network, and keeps a row of its inputs and its targets for each frame."""

    def __init__(self) -> None:
        self.rows: list[Floats] = []

    def step(self, frame: Floats) -> tuple[Doubles, float]:
        self.rows.append(frame)
        return np.ones(BINS), 0.0


class RecordedCanceller(EchoCanceller):
    def __init__(self, caller: Doubles, noise: Doubles) -> None:
        super().__init__(self._record)
        self.recorders: list[Recorder] = []
        self._caller, self._line_noise = np.pad(caller, (SIZE, len(noise))), np.pad(noise, (SIZE, 0))
        self._speaking = max(np.convolve(self._caller**2, WINDOW**2).max() * SIZE / 2 / 300, 1)

    def _record(self) -> Recorder:
        self.recorders.append(Recorder())
        return self.recorders[-1]

    def _examine(self, frame: _Frame) -> None:
        super()._examine(frame)
        if self.delay is not None:
            caller, noise = (
                TRIANGLES @ abs(np.fft.rfft(each[frame.end :][:SIZE] * WINDOW)) ** 2
                for each in (self._caller, self._line_noise)
            )
            left = TRIANGLES @ abs(frame.left) ** 2
            wanted = np.minimum(caller + noise, left) * frame.power / (frame.power + 1000)
            speaks = caller.sum() > max(self._speaking, 2 * noise.sum())
            rows = self.recorders[-1].rows
            rows[-1] = np.hstack([rows[-1], (left + 1) ** COMPRESSION, (wanted + 1) ** COMPRESSION, speaks])

    def _release(self, count: int, as_caller: bool) -> None:
        self._held -= count


def coloured(audio: Doubles, random: np.random.Generator) -> Doubles:
    zeros, poles = random.uniform(-0.375, 0.375, (2, 2))
    audio = scipy.signal.lfilter([1, *zeros], [1, *poles], audio)
    if random.random() < 0.5:
        band = scipy.signal.butter(3, (random.uniform(100, 350), 3400), "bandpass", fs=SAMPLE_RATE)
        audio = scipy.signal.lfilter(*band, audio)
    return audio


def sequences(prompts: list[Path], callers: list[Path], seed: int) -> list[Floats]:
    random = np.random.default_rng([seed, 2])

    def speech(paths: list[Path], seconds: float, dbfs: float) -> Doubles:
        pcm = read_audio(paths[random.integers(len(paths))]).pcm[: int(seconds * SAMPLE_RATE)]
        return at_level(coloured(pcm.astype(float), random), dbfs)

    line = Line(
        codec=str(random.choice(["pcmu", "pcma", "gsm", "g729"], p=[0.4, 0.1, 0.25, 0.25])),
        delays=(120, 300),
        ring=float(random.choice([0, 0.008, 0.03, random.uniform(0.05, 0.45)], p=[0.1, 0.45, 0.15, 0.3])),
        loss_db=float(
            random.choice([random.uniform(2, 16), random.uniform(16, 35), np.inf], p=[0.75, 0.2, 0.05])
        ),
        noise_dbfs=random.uniform(-78, -42),
        inner_codec=str(random.choice(["", "gsm", "g729"], p=[0.76, 0.12, 0.12])),
        slip=int(random.choice([0, random.integers(1, 40), 80, 160, 480], p=[0.68, 0.08, 0.08, 0.12, 0.04])),
        lost=float(random.choice([0, 0.04], p=[0.8, 0.2])),
        overload=float(random.choice([0, random.uniform(0.5, 3)], p=[0.8, 0.2])),
        lost_outward=float(random.choice([0, 0.04], p=[0.8, 0.2])),
    )
    prompt = speech(prompts, random.uniform(2, 6), random.uniform(-22, -11))
    start = int(random.integers(len(prompt) + SAMPLE_RATE // 4))
    caller = np.pad(speech(callers, 2.5, random.uniform(-42, -12)), (start, 0)) * (random.random() < 0.8)
    call = Call(line, prompt, caller, seed)
    if caller.any() and random.random() < 0.4:
        call.cut(start + int(random.uniform(0.4, 1) * SAMPLE_RATE))
    canceller = RecordedCanceller(np.pad(caller, (call.codec_delay, 0)), call.noise)
    sent, received = (decoded(call.codec, each).astype(np.int16) for each in (call.sent, call.received))
    for at, is_lost in zip(range(0, len(sent), PACKET), call.lost, strict=True):
        canceller.play(sent[at : at + PACKET], at)
        canceller.hear(received[at : at + PACKET] * ~is_lost, at, is_lost)
        if line.loss_db == np.inf and canceller.delay is None and at > start + 2000:
            # As when a caller's voice has matched the prompt by chance.
            canceller._adopt(Echo(int(random.integers(4000)), 1, 0.1), canceller._history)
    return [np.array(each.rows, np.float16) for each in canceller.recorders if len(each.rows) > 30]


class Network(torch.nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.first = torch.nn.Linear(FEATURES, UNITS)
        self.recurrent = torch.nn.GRU(UNITS, UNITS, batch_first=True)
        self.last = torch.nn.Linear(UNITS, BANDS + 1)

    def loss(self, rows: torch.Tensor) -> torch.Tensor:
        inputs, left, wanted, speaks = rows.split([FEATURES, BANDS, BANDS, 1], dim=-1)
        outputs = self.last(self.recurrent(self.first(inputs).relu())[0])
        kept = left * (2 * COMPRESSION * torch.nn.functional.logsigmoid(outputs[..., :BANDS])).exp()
        errors = 0.2 * (kept - wanted).square().mean(dim=-1, keepdim=True)
        errors = errors + binary_cross_entropy_with_logits(outputs[..., BANDS:], speaks, reduction="none")
        return errors[left[..., :1] > 0].sum() / (BATCH * LONGEST)


def fit(data: list[Floats], epochs: int) -> Network:
    torch.manual_seed(0)
    random, network = np.random.default_rng(0), Network()
    data = sorted(
        (each[at : at + LONGEST] for each in data for at in range(0, len(each) - 30, LONGEST)), key=len
    )
    starts = np.arange(0, len(data), BATCH)
    optimizer = torch.optim.AdamW(network.parameters(), weight_decay=0.05)
    schedule = torch.optim.lr_scheduler.OneCycleLR(
        optimizer, 6e-3, total_steps=epochs * len(starts), pct_start=0.1
    )
    for epoch in range(epochs):
        total = 0.0
        order = np.argsort([len(each) + random.uniform(0, 40) for each in data])
        for start in random.permutation(starts):
            batch = [torch.from_numpy(data[at]).float() for at in order[start : start + BATCH]]
            loss = network.loss(torch.nn.utils.rnn.pad_sequence(batch, batch_first=True))
            optimizer.zero_grad()
            loss.backward()
            torch.nn.utils.clip_grad_norm_(network.parameters(), 0.5)
            optimizer.step()
            schedule.step()
            total += loss.item()
        print(f"epoch {epoch + 1}: loss {total / len(starts):.4f}", flush=True)
    return network


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("prompts", type=Path)
    parser.add_argument("callers", type=Path)
    parser.add_argument("--calls", type=int, default=1400)
    parser.add_argument("--epochs", type=int, default=20)
    parser.add_argument("--cache", type=Path, help="keeps the simulated calls for the next run")
    asked = parser.parse_args()
    torch.set_num_threads(1)
    prompts, callers = (sorted(folder.rglob("*.wav")) for folder in (asked.prompts, asked.callers))
    calls = pickle.loads(asked.cache.read_bytes()) if asked.cache and asked.cache.exists() else []
    calls += [sequences(prompts, callers, seed) for seed in range(len(calls), asked.calls)]
    if asked.cache:
        asked.cache.write_bytes(pickle.dumps(calls))
    network = fit([each for call in calls for each in call], asked.epochs)
    np.savez_compressed(
        WEIGHTS, *(each.detach().half().numpy() for each in network.parameters()), version=VERSION
    )


if __name__ == "__main__":
    main()
