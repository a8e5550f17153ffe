"""How soon a prompt's first audio is ready, and how many spoken values the first pass recognises back.

    python -m benchmarks.synthesis [--values 100] [--seed 0]

It uses the voice that a server would. Times count from the prompt's bytes, and need a free core.
"""

import argparse
import datetime
import random
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import closing

import numpy as np

from hearline.codecs import SAMPLE_RATE
from hearline.codecs.files import Audio
from hearline.codecs.g711 import PCMU
from hearline.compiled import Pcm
from hearline.gateway.jobs.synthesis.service import SynthesisService
from hearline.grammar import ActiveGrammar, Document, load_uri
from hearline.recognizer.interface import ListenOptions
from hearline.recognizer.models import Models
from hearline.synthesis.items import Item, Pause, Sentence
from hearline.synthesis.script import parse
from hearline.synthesis.style import Style
from hearline.synthesis.voices import voice_for

TARGET_MILLISECONDS = {"new": 300, "cached": 40}
TARGET_SHARE = 0.95
PROMPTS = """\
Thank you for calling Northern Savings.
Please say or enter your account number, followed by the pound key.
Your prescription will be ready on Thursday afternoon.
I did not understand that.
Would you like to speak to a representative?
Your balance is $1,234.56 as of January 5.
This call may be recorded for quality and training purposes.
Heavy snow has caused a power outage in your area, and crews are on their way.
To transfer money between accounts, press 3.
Dr. Kowalczyk can see you at 10:45 a.m. tomorrow.
$18.04 was paid from the card ending in 4821.
All of our agents are helping other callers.
Goodbye.
We are at 1234 N. Main St., Springfield, IL 62704.
Call us at (415) 555-0199.
Which department would you prefer?
<speak><say-as interpret-as="digits">4111111111111111</say-as>. Is that right?</speak>
<speak><say-as interpret-as="date">20270913</say-as> is the first free day.</speak>
<speak><say-as interpret-as="currency">USD7362.77</say-as> is due.</speak>
<speak><prosody rate="slow">Write this confirmation number down.</prosody></speak>""".splitlines()


def items_of(prompt: str) -> list[Item]:
    return parse(Document(prompt.encode(), ""), Style())


def first_audio(service: SynthesisService) -> None:
    service.submit(Sentence(("Ready",), Style()), SAMPLE_RATE).result()
    for name, target in TARGET_MILLISECONDS.items():
        times = []
        for prompt in PROMPTS:
            start = time.perf_counter()
            service.submit(next(i for i in items_of(prompt) if isinstance(i, Sentence)), SAMPLE_RATE).result()
            times.append(1000 * (time.perf_counter() - start))
        print(
            f"first audio, {name}: median {np.median(times):.1f} ms, most {max(times):.1f} (target {target})"
        )


def values(count: int, rng: random.Random) -> Iterator[tuple[str, str]]:
    """A builtin, and a result of it."""
    for index in range(count):
        whole = rng.randrange(1, 10 ** rng.randint(2, 6))
        day = datetime.date(1940, 1, 1) + datetime.timedelta(rng.randrange(100 * 365))
        yield [
            ("number", str(whole)),
            ("date", f"{day:%Y%m%d}"),
            ("currency", f"USD{whole % 10_000}.{rng.randrange(100):02}"),
        ][index % 3]


def spoken(service: SynthesisService, prompt: str) -> Pcm:
    """As it leaves a G.711 call."""
    pieces = [
        service.submit(item, SAMPLE_RATE).result()
        if isinstance(item, Sentence)
        else np.zeros(round(item.seconds * SAMPLE_RATE), np.int16)
        for item in items_of(prompt)
        if isinstance(item, Sentence | Pause)
    ]
    pcm = np.pad(np.concatenate(pieces), SAMPLE_RATE // 2)
    return PCMU.decoder().decode(b"".join(PCMU.encode(pcm[: len(pcm) // 160 * 160])))


def round_trip(service: SynthesisService, count: int, seed: int) -> None:
    recognizer, right = Models.load(None).for_language(), Counter[str]()
    for kind, value in values(count, random.Random(seed)):
        pcm = spoken(service, f'<speak><say-as interpret-as="{kind}">{value}</say-as></speak>')
        task = recognizer.prepare([ActiveGrammar("", load_uri(f"builtin:speech/{kind}"))])
        result = recognizer.recognize(Audio(pcm), task, ListenOptions(second_pass="off"), 0.5).to_json()
        right[kind] += result["meaning"] == value
        if result["meaning"] != value:
            print(f"  {kind} {value} came back as {result['meaning']}")
    print(f"recognised back: {right.total()} of {count} (target {TARGET_SHARE:.0%}) {dict(right)}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--values", type=int, default=100)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    print(f"voice: {voice_for('en').engine}")
    with closing(SynthesisService()) as service:
        first_audio(service)
        if arguments.values:
            round_trip(service, arguments.values, arguments.seed)


if __name__ == "__main__":
    main()
