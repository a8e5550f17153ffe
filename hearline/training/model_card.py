"""The page in a bundle that says what the model is, and whose data made it."""

from collections.abc import Sequence

from hearline.recognizer.bundle import FORMAT_VERSION
from hearline.training.corpora import LAYOUTS, UNNAMED
from hearline.training.network import LOOK_AHEAD, STRIDE
from hearline.training.store import Store
from hearline.transcode.mel import HOP, RATE

_CARD = """\
# Model card

A streaming hybrid network-HMM over the phones of US English, for 8 kHz telephone audio, in bundle
format {version}. The network has {millions:.1f} million weights, stored as int8, and looks {look_ahead} ms
ahead.

It heard {hours:g} hours of augmented audio drawn from the corpora below. The words are the corpora's own;
the phone timings are model-labelled. Rooms, handsets, codecs and packet loss are simulated.

| Corpus | Licence | Hours | Named speakers | Speakers held out |
|---|---|---|---|---|
{corpora}
{noise}
Pronunciations come from the CMU Pronouncing Dictionary, Carnegie Mellon University; its licence is in
`LICENSE.cmudict`. Guessed pronunciations come from a model trained on that dictionary.
"""


def model_card(
    store: Store,
    trained: Sequence[int],
    held_out: Sequence[int],
    noise: Sequence[str],
    hours: float,
    weights: int,
) -> str:
    rows = []
    for corpus in sorted({store.utterances[index].corpus for index in trained}):
        own, strangers = (
            [i for i in part if store.utterances[i].corpus == corpus] for part in (trained, held_out)
        )
        speakers = [
            len({store.utterances[index].speaker for index in part} - {UNNAMED}) for part in (own, strangers)
        ]
        length, layout = sum(len(store.pcm(index)) for index in own) / RATE / 3600, LAYOUTS[corpus]
        rows.append(f"| {layout.credit} | {layout.licence} | {length:.1f} | {speakers[0]} | {speakers[1]} |")
    return _CARD.format(
        version=FORMAT_VERSION,
        millions=weights / 1e6,
        look_ahead=LOOK_AHEAD * STRIDE * HOP * 1000 // RATE,
        hours=hours,
        corpora="\n".join(rows),
        noise="".join(["\nRecorded noise:\n\n", *(f"- {credit}\n" for credit in noise)]) if noise else "",
    )
