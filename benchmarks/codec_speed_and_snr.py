"""How close the decoders come to the standards' vectors, and what decoding and reading parameters cost.

Run from the checkout: python -m benchmarks.codec_speed_and_snr
"""

import time
import timeit

import numpy as np

from hearline.codecs import CODECS
from hearline.codecs.amr import encoder
from hearline.codecs.files.resampling import to_telephone_rate
from tests.codecs.signals import utterance_pcm
from tests.codecs.streams import decoded
from tests.codecs.test_amr import by_opencore, payloads_of
from tests.codecs.vectors import g729_vector, gsm_frames, pcm_file, snr
from tests.reference import SHARED
from tests.samples import sentence

TARGET_DB = 25


def conformance():
    folder = SHARED / "codecs"
    if not folder.exists():
        print(f"no vectors in {folder}")
    for path in sorted(folder.glob("gsm_fr/*.cod")):
        pcm = CODECS["gsm"].decoder().decode(b"".join(gsm_frames(path)))
        exact = np.array_equal(pcm, pcm_file(path.with_suffix(".out")))
        print(f"gsm_fr {path.stem:10}{'exact' if exact else 'DIFFERS':>8}  (target exact)")
    for path in sorted(folder.glob("g729[ab]/*.bit")):
        reference, pcm = g729_vector(path)
        figure = snr(reference, pcm)
        line = f"{path.parent.name:7}{path.stem:10}{figure:5.1f} dB"
        if path.parent.name == "g729a":
            line += f"  (target {TARGET_DB})"
        if figure < TARGET_DB:
            frames = reference.reshape(-1, 80), pcm.reshape(-1, 80)
            worst = np.argmax(np.square(frames[0] - frames[1].astype(float)).sum(axis=1))
            line += f"  {snr(*(np.delete(each, worst, 0) for each in frames)):.1f} dB without frame {worst}"
        print(line)
    for mode in range(8 if encoder.can_encode() else 0):
        frames = encoder.encode_frames(sentence().pcm, mode)
        figure = snr(by_opencore(frames), decoded(CODECS["amr-oa"].decoder(), payloads_of(frames)))
        print(f"amr    mode {mode:<5}{figure:5.1f} dB  (target {TARGET_DB}, against opencore)")


def cpu_seconds(function, inputs):
    def run():
        for each in inputs:
            function(each)

    return min(timeit.repeat(run, timer=time.process_time, number=1, repeat=15))


def speed():
    print("\nCPU µs for 20 ms, a packet at a time (target: read costs less than decode)")
    for codec in CODECS.values():
        if not codec.can_encode():
            print(f"{codec.name:16}no encoder is installed")
            continue
        packets = codec.packets(utterance_pcm()) * 10
        paths = {"decode": codec.decoder().decode}
        if codec.parameter_reader:
            paths["read"] = codec.parameter_reader().read
        if codec.spectrum_reader:
            paths = {"read": codec.spectrum_reader().read}
        for name, path in paths.items():
            cost = cpu_seconds(path, packets) / len(packets) * 20 / codec.packet_milliseconds
            print(f"{codec.name:16}{name:8}{cost * 1e6:6.2f}")
    for rate in (16000, 44100, 48000):
        minute = np.random.default_rng(1).normal(size=60 * rate).astype(np.float32)
        cost = cpu_seconds(lambda samples, rate=rate: to_telephone_rate(samples, rate), [minute])
        print(f"resampling from {rate} Hz: {60 / cost:.0f} times real time")


if __name__ == "__main__":
    conformance()
    speed()
