"""What the front end costs, from payloads to cepstra, for a live call's visits and for a file.

Run from the checkout: python -m benchmarks.front_end
"""

import time
import timeit
from functools import partial

from hearline.codecs import CODECS
from hearline.codecs.files import read_audio
from hearline.transcode.front_end import FrontEnd
from hearline.transcode.mel import FeatureSettings, MelAnalysis
from hearline.transcode.methods import DEFAULT_METHODS, Concealment, Methods, Route, Suppression
from tests.samples import BITSTREAM, sentence

TARGET_VISIT_MICROSECONDS, TARGET_SPEED = 25, 4000
PACKETS, PACKET_SECONDS = 600, 0.02
ANALYSIS = MelAnalysis(FeatureSettings())


def hear(codec, path, methods, visits):
    front_end = FrontEnd(ANALYSIS, path, methods)
    for payloads in visits:
        front_end.feed_payload(codec, payloads)
        front_end.take_marked()


def visit_seconds(name, path, methods, packets):
    once = read_audio(BITSTREAM).payloads if name == "g729" else CODECS[name].packets(sentence().pcm)
    payloads = [once[index % len(once)] for index in range(PACKETS)]
    visits = [b"".join(payloads[at : at + packets]) for at in range(0, PACKETS, packets)]
    run = partial(hear, CODECS[name], path, methods, visits)
    return min(timeit.repeat(run, timer=time.process_time, number=1, repeat=25)) / len(visits)


def row(name, path, methods=DEFAULT_METHODS, label=""):
    short, long, whole = (visit_seconds(name, path, methods, packets) for packets in (5, 12, PACKETS))
    speed = PACKETS * PACKET_SECONDS / whole
    print(f"{name:6}{path:11}{label:17}{short * 1e6:8.1f}{long * 1e6:8.1f}{speed:9.0f}")
    return short


def main():
    print(f"{'CPU µs a visit, and times real time':34}{'100 ms':>8}{'240 ms':>8}{'file':>9}")
    row("pcmu", "decode")
    print(f"{'target':34}{TARGET_VISIT_MICROSECONDS:8.1f}{'':8}{TARGET_SPEED:9}")
    for name in ("g729", "gsm"):
        decoded, transcoded = row(name, "decode"), row(name, "transcode")
        print(f"      transcoding costs {transcoded / decoded:.2f} of decoding (target: under 1)")
    for route in (Route.FILTER_BANK, Route.WARPED_CEPSTRUM):
        row("g729", "transcode", Methods(route=route), route)
    for suppression in (Suppression.WIENER, Suppression.SUBTRACTION):
        row("pcmu", "decode", Methods(suppression), suppression)
    row("pcmu", "decode", Methods(concealment=Concealment.LINEAR), "linear, no loss")


if __name__ == "__main__":
    main()
