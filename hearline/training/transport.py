"""A scene's way through a real codec, and through a network that loses packets."""

from itertools import groupby
from typing import NamedTuple

import numpy as np

from hearline.codecs import CODECS, Codec, dsr
from hearline.codecs.codec import Parameters
from hearline.compiled import Floats, Longs, Pcm
from hearline.transcode.mel import HOP, MelAnalysis
from hearline.transcode.routes import transcoded_power

_Random = np.random.Generator
_CHEAP_SHARES = {"pcmu": 0.48, "pcma": 0.08, "gsm": 0.12}
_DELAYS = {"g729": 40}
_LOSSY_SHARES = {"g729": 0.45, "gsm": 0.3}
_USUAL_LOSSY_SHARE = 0.15
_DISTRIBUTED_SHARE = 0.5
"""Of the scenes with no speech codec, those that a client sends as features."""
_PACKET = 160


class Sent(NamedTuple):
    pcm: Pcm
    codec: Codec | None
    packets: list[bytes]


def dear_codec() -> Codec | None:
    return CODECS["g729"] if CODECS["g729"].can_encode() else None


def cheap_codec(random: _Random) -> Codec | None:
    draw = random.random()
    for name, share in _CHEAP_SHARES.items():
        if (draw := draw - share) < 0:
            return CODECS[name]
    return None


def send(pcm: Pcm, codec: Codec | None) -> Sent:
    if codec is None:
        return Sent(pcm, None, [])
    # The speech is moved back by the encoder's delay, to where its labels are.
    delay = _DELAYS.get(codec.name, 0)
    return Sent(pcm, codec, codec.packets(np.pad(pcm[delay:], (0, delay))))


def _lost_packets(count: int, random: _Random) -> list[bool]:
    """Runs of geometric length, as a Gilbert-Elliott channel gives."""
    loss, burst = random.uniform(0.03, 0.22), random.uniform(1, 4)
    lost = [False]
    while len(lost) < count:
        lost += [False] * (random.geometric(loss / (1 - loss) / burst) - 1)
        lost += [True] * random.geometric(1 / burst) + [False]
    return lost[:count]


def receive(sent: Sent, starts: Longs, analysis: MelAnalysis, random: _Random) -> tuple[Floats, Floats]:
    """The power spectra at `starts`, on either feature path, and the share of each that was lost."""
    codec, count, window = sent.codec, len(sent.packets), analysis.settings.window
    if codec is None:
        if random.random() < _DISTRIBUTED_SHARE:
            power = dsr.spectra_of(np.pad(sent.pcm, (0, HOP)))[(starts + HOP // 2) // HOP]
        else:
            power = analysis.power(sent.pcm.astype(np.float32), starts)
        return power, np.zeros(len(starts), np.float32)
    lossy = random.random() < _LOSSY_SHARES.get(codec.name, _USUAL_LOSSY_SHARE)
    lost = _lost_packets(count, random) if lossy else [False] * count
    runs = [
        (is_lost, [packet for _, packet in run])
        for is_lost, run in groupby(zip(lost, sent.packets, strict=True), lambda pair: pair[0])
    ]
    if codec.parameter_reader and random.random() < 0.5:
        reader = codec.parameter_reader()
        read = [
            reader.conceal(_PACKET * len(run)) if gone else reader.read(b"".join(run)) for gone, run in runs
        ]
        parameters = Parameters(*map(np.concatenate, zip(*read, strict=True)))
        power = transcoded_power(analysis, parameters, reader, starts)
    else:
        decoder = codec.decoder()
        pcm = [
            decoder.conceal(_PACKET * len(run)) if gone else decoder.decode(b"".join(run))
            for gone, run in runs
        ]
        power = analysis.power(np.concatenate(pcm).astype(np.float32), starts)
    edges, so_far = np.arange(count + 1) * _PACKET, np.cumsum([0, *lost]) * _PACKET
    shares = (np.interp(starts + window, edges, so_far) - np.interp(starts, edges, so_far)) / window
    return power, shares.astype(np.float32)
