"""Every protection against loss at about 34 kbit/s on the wire: error against loss in bursts of 3.

python -m benchmarks.protection ../shared/speech [--clips N] [--cache DIR] [--model DIR] [--write]

The rates count IPv4, UDP and RTP headers, and are measured on the clips. Plain G.729 is there to compare.
"""

import argparse
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from benchmarks import accuracy_page, speech_sets
from hearline.codecs import CODECS, SAMPLE_RATE, Codec
from hearline.codecs.fec import Fec
from hearline.evaluation import plots
from hearline.evaluation.conditions import Condition
from hearline.evaluation.encoding import EncodedClips
from hearline.evaluation.runs import read_clip
from hearline.evaluation.scoring import Outcome
from hearline.evaluation.sweeps import PROTECTION_LOSSES, USUAL_BURST, Sweep
from hearline.gateway.rtp.fec import FecEncoder
from hearline.gateway.rtp.packet import RtpPacket
from hearline.gateway.rtp.redundancy import Repeater

SENDERS = {
    "g729": Condition("g729"),
    "g729, redundancy 1": Condition("g729", redundancy=1),
    "g729, parity:9+3": Condition("g729", fec=Fec.parse("parity:9+3")),
    "opus, in-band": Condition("opus", fec=Fec.parse("in-band")),
    "dsr, redundancy 2": Condition("dsr", redundancy=2),
    "dsr, reed-solomon:8+4": Condition("dsr", fec=Fec.parse("reed-solomon:8+4")),
    "dsr-interleaved, redundancy 2": Condition("dsr-interleaved", redundancy=2),
}
_HEADERS = 40


def codec_of(sender: Condition) -> Codec:
    codec = CODECS[sender.codec or "pcmu"]
    return sender.fec.encoder(codec) if sender.fec else codec


def kilobits(sender: Condition, payloads: Sequence[bytes]) -> float:
    """A second, of the packets that our client would send."""
    repeater, codec = Repeater(sender.redundancy), codec_of(sender)
    encoder = FecEncoder(sender.fec) if sender.fec and sender.fec.repair else None
    size = samples = 0
    for at, payload in enumerate(payloads):
        sent = repeater.wrap(0, samples, payload) if sender.redundancy else payload
        repairs = encoder.add(RtpPacket(0, at, samples, 0, sent).to_bytes()) if encoder else []
        size += sum(_HEADERS + len(each) for each in (sent, *repairs))
        samples += codec.samples(payload)
    return 8 * size / (samples / SAMPLE_RATE) / 1000


def main(asked: argparse.Namespace) -> None:
    sets = speech_sets.read_sets(asked.speech, asked.clips)
    packets = EncodedClips(asked.cache).packets if asked.cache else Codec.packets
    recordings = [read_clip(row).pcm for each in sets for _, row in each.clips]
    rows = {}
    for name, sender in SENDERS.items():
        rate = kilobits(sender, [each for pcm in recordings for each in packets(codec_of(sender), pcm)])
        lossy = [replace(sender, loss=loss, burst=USUAL_BURST) for loss in PROTECTION_LOSSES]
        rows[f"{name} ({rate:.0f} kbit/s)"] = lossy
    axis = f"packets lost, in bursts of {USUAL_BURST:g}; {len(recordings)} clips"
    columns = tuple(f"{loss:.0%}" for loss in PROTECTION_LOSSES)
    title = "Error against loss, for each protection at equal bit rate"
    sweep = Sweep("equal-rate", title, "sender", axis, columns, PROTECTION_LOSSES, rows)
    heard: defaultdict[Condition, list[Outcome]] = defaultdict(list)
    with speech_sets.open_runner(asked) as runner:
        for clip_set in sets:
            for condition, run in speech_sets.run_whole(runner, clip_set, sweep.conditions).items():
                heard[condition] += run.outcomes
    errors = sweep.errors(heard)
    print(accuracy_page.sweep_table(sweep, errors))
    path = accuracy_page.PLOTS / f"{sweep.key}.svg" if asked.write else asked.plot
    path.write_text(plots.sweep_plot(sweep, errors), encoding="utf-8")
    print(f"The plot is in {path}")


if __name__ == "__main__":
    parser = speech_sets.parser(__doc__, with_noise=False)
    parser.set_defaults(clips=10)
    parser.add_argument("--plot", type=Path, default=Path("equal-rate.svg"), help="where to put it")
    parser.add_argument("--write", action="store_true", help="replace the plot of docs/accuracy.md instead")
    main(parser.parse_args())
