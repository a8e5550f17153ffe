"""Word error, speed and memory of `hearline transcribe`, against transformers' float32 on the same audio.

    python -m benchmarks.transcription AN4 SPEECHOCEAN762 [--minutes 6] [--cache FILE] [--librispeech FOLDER]

It takes a seeded sample of each corpus's test part, through 8 kHz µ-law. With --librispeech, it also measures
what a list of phrases does for rare words. It needs `english` pulled, and the `bench` and `train` extras.
"""

import argparse
import functools
import json
import multiprocessing
import random
import re
import time
from collections.abc import Callable, Iterable
from multiprocessing.synchronize import Barrier
from pathlib import Path

import numpy as np
import scipy.signal

import hearline
from hearline.codecs import codec_named
from hearline.codecs.files import read_audio
from hearline.codecs.files.channels import ChannelBlock
from hearline.compiled import Floats
from hearline.evaluation.scoring import word_errors, words_of
from hearline.recognizer.pronunciation.dictionary import Dictionary
from hearline.recognizer.pulled import store
from hearline.recognizer.second_pass.ctc_model import CtcModel
from hearline.recognizer.second_pass.long_form import CtcWords, LogProbs, Transcriber
from hearline.recognizer.second_pass.transcript import greedy_words

RATE = 8000
PUBLISHED = "nvidia/parakeet-ctc-0.6b"
Clip = tuple[Path, Floats, list[str]]


def an4(folder: Path) -> list[tuple[Path, str]]:
    names, texts = (
        (folder / f"etc/an4_test.{kind}").read_text().splitlines() for kind in ("fileids", "transcription")
    )
    return [
        (folder / f"wav/{name}.wav", re.sub(r"</?s>|\(.*", "", text))
        for name, text in zip(names, texts, strict=True)
    ]


def speechocean(folder: Path) -> list[tuple[Path, str]]:
    paths, texts = (
        dict(line.split(None, 1) for line in (folder / "test" / name).read_text().splitlines())
        for name in ("wav.scp", "text")
    )
    return [(folder / paths[key], text) for key, text in texts.items()]


def librispeech(folder: Path) -> list[tuple[Path, str]]:
    return [
        (listing.parent / f"{key}.flac", text)
        for listing in sorted(folder.rglob("*.trans.txt"))
        for key, text in (line.split(None, 1) for line in listing.read_text().splitlines())
        if (listing.parent / f"{key}.flac").exists()
    ]


def sample(rows: list[tuple[Path, str]], minutes: float) -> list[Clip]:
    codec, clips, seconds = codec_named("pcmu"), [], 0.0
    for path, text in random.Random(0).sample(rows, len(rows)):
        pcm = codec.decoder().decode(b"".join(codec.encode(read_audio(path).pcm)))
        clips.append((path, pcm / np.float32(32768), words_of(text)))
        if (seconds := seconds + len(pcm) / RATE) >= 60 * minutes:
            break
    return clips


@functools.cache
def reference() -> Callable[[Floats], str]:
    import torch
    from transformers import AutoProcessor, ParakeetForCTC

    torch.set_num_threads(1)
    processor = AutoProcessor.from_pretrained(PUBLISHED)
    model = ParakeetForCTC.from_pretrained(PUBLISHED, dtype=torch.float32).eval()

    def hear(samples: Floats) -> str:
        inputs = processor.feature_extractor(
            scipy.signal.resample_poly(samples, 2, 1), sampling_rate=2 * RATE, return_tensors="pt"
        )
        return str(processor.batch_decode(model.generate(**inputs), skip_special_tokens=True)[0])

    return hear


def reference_words(clips: list[Clip], cache: Path | None) -> list[list[str]]:
    known = json.loads(cache.read_text()) if cache and cache.exists() else {}
    known |= {path.name: reference()(samples) for path, samples, _ in clips if path.name not in known}
    if cache:
        cache.write_text(json.dumps(known))
    return [words_of(known[path.name]) for path, _, _ in clips]


def transcribed(transcriber: Transcriber, samples: Floats) -> list[str]:
    transcript = transcriber.transcribe([ChannelBlock(0, RATE, samples)])
    return [word.word for word in transcript.channels.get(0, [])]


def error(clips: list[Clip], heard: Iterable[list[str]]) -> str:
    errors = sum(len(word_errors(said, words)) for (_, _, said), words in zip(clips, heard, strict=True))
    return f"{errors / sum(len(said) for _, _, said in clips):.1%}"


def remembering(model: CtcModel) -> LogProbs:
    run = functools.cache(lambda data, rate: model.log_probs(np.frombuffer(data, np.float32), rate))
    return lambda samples, rate: run(samples.tobytes(), rate)


def measure_speed(model: CtcModel, speech: Floats) -> None:
    for seconds in (1, 2, 4, 8, 20):
        times = []
        for _ in range(5):
            began = time.process_time()
            model.log_probs(speech[: seconds * RATE], RATE)
            times.append(time.process_time() - began)
        print(f"{seconds} s of audio: {np.median(times):.2f} s of CPU, {seconds / np.median(times):.1f}x")


def hold_model(speech: Floats, barrier: Barrier) -> None:
    model = CtcModel(store.require("english"))
    model.log_probs(speech, RATE)
    barrier.wait()
    sizes = dict(re.findall(r"(\w+): +(\d+) kB", Path("/proc/self/smaps_rollup").read_text()))
    print(
        ", ".join(f"{name} {int(sizes[name]) / 1000:.0f} MB" for name in ("Rss", "Pss", "Anonymous")),
        flush=True,
    )
    barrier.wait()


def measure_memory(speech: Floats, count: int) -> None:
    print(f"Each of {count} processes:", flush=True)
    context = multiprocessing.get_context("spawn")
    barrier = context.Barrier(count)
    processes = [context.Process(target=hold_model, args=(speech, barrier)) for _ in range(count)]
    for process in processes:
        process.start()
    for process in processes:
        process.join()


def measure_phrases(
    model: CtcModel, log_probs: LogProbs, folder: Path, minutes: float, others: dict[str, list[Clip]]
) -> None:
    """A rare word is one that CMUdict lacks. All those of the corpus are on the list, said or not."""
    dictionary, rows = Dictionary.load(Path(hearline.__file__).parent / "model"), librispeech(folder)
    rare = {word for _, text in rows for word in words_of(text) if word not in dictionary and "'" not in word}
    short = [(path, text) for path, text in rows if len(words_of(text)) < 20 and rare & set(words_of(text))]
    for name, clips in ({"LibriSpeech": sample(short, minutes)} | others).items():
        for phrases in ([], sorted(rare)):
            transcriber = Transcriber(CtcWords(log_probs, model, phrases))
            heard = [transcribed(transcriber, samples) for _, samples, _ in clips]
            pairs = [(said, words) for (_, _, said), words in zip(clips, heard, strict=True)]
            found = [word in words for said, words in pairs for word in said if word in rare]
            false = sum(word in rare and word not in said for said, words in pairs for word in words)
            print(
                f"{name}, {len(phrases)} phrases: word error {error(clips, heard)}; "
                f"{sum(found)} of {len(found)} rare words right; {false} put in wrongly"
            )


def main() -> None:
    options = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    options.add_argument("an4", type=Path)
    options.add_argument("speechocean762", type=Path)
    options.add_argument("--minutes", type=float, default=6, help="of audio from each corpus")
    options.add_argument("--cache", type=Path, help="a file that keeps transformers' transcripts")
    options.add_argument("--librispeech", type=Path, help="a part of LibriSpeech")
    asked = options.parse_args()

    sets = {
        "AN4": sample(an4(asked.an4), asked.minutes),
        "speechocean762": sample(speechocean(asked.speechocean762), asked.minutes),
    }
    speech = np.concatenate([samples for _, samples, _ in sets["AN4"]])
    measure_memory(speech[: 4 * RATE], 2)
    began = time.process_time()
    model = CtcModel(store.require("english"))
    print(f"Loading: {time.process_time() - began:.1f} s of CPU")
    measure_speed(model, speech)
    log_probs = remembering(model)
    for name, clips in sets.items():
        seconds, began = sum(len(samples) for _, samples, _ in clips) / RATE, time.process_time()
        ours = [transcribed(Transcriber(CtcWords(log_probs, model)), samples) for _, samples, _ in clips]
        speed = seconds / (time.process_time() - began)
        whole = [
            [word.word for word in greedy_words(log_probs(samples, RATE), model)] for _, samples, _ in clips
        ]
        print(
            f"{name}: {len(clips)} clips, {sum(len(said) for _, _, said in clips)} words, "
            f"{seconds / 60:.1f} min. "
            f"float32 {error(clips, reference_words(clips, asked.cache))}; int8 on whole clips "
            f"{error(clips, whole)}; transcribe {error(clips, ours)}, at {speed:.1f}x real time",
            flush=True,
        )
    if asked.librispeech:
        measure_phrases(model, log_probs, asked.librispeech, asked.minutes, sets)


if __name__ == "__main__":
    main()
