"""The page in a bundle that says what the model is, and whose data made it."""

from collections.abc import Sequence
from pathlib import Path

from hearline.recognizer.bundle import CARD_FILE, FORMAT_VERSION
from hearline.training.corpora import LAYOUTS, UNNAMED
from hearline.training.network import LOOK_AHEAD, STRIDE
from hearline.training.store import Store
from hearline.transcode.mel import HOP, RATE

_CARD = """\
# Model card

A streaming hybrid network-HMM over the phones of US English, for 8 kHz telephone audio, in bundle
format {version}. The network has {millions:.1f} million weights, stored as int8, and looks {look_ahead} ms
ahead.

It heard {hours:g} hours of augmented audio drawn from the corpora below{earlier}.
The words are the corpora's own, unless the row says otherwise; the phone timings are model-labelled.
Rooms, handsets, codecs and packet loss are simulated.

| Corpus | Licence | Hours | Named speakers | Speakers held out |
|---|---|---|---|---|
{corpora}
{noise}
Pronunciations come from the CMU Pronouncing Dictionary, Carnegie Mellon University; its licence is in
`LICENSE.cmudict`. Rules add reduced vowels and sounded silent letters to it. Guessed pronunciations come from
a model trained on that dictionary.
"""
_INHERITED = "\nThe network that it started from also learnt from:\n\n"


def _inherited(start: Path, card: str) -> str:
    """The earlier model's credits that the new card lacks: its data is still in the weights."""
    path = start / CARD_FILE
    lines = path.read_text(encoding="utf-8", errors="replace").splitlines() if path.exists() else []
    rows = [line.strip("| ").split(" | ") for line in lines if line.startswith("| ")][1:]
    credits = [f"{row[0]} ({row[1]})" for row in rows if len(row) > 1 and row[0] not in card]
    credits += [line[2:] for line in lines if line.startswith("- ") and line not in card]
    return _INHERITED + "".join(f"- {credit}\n" for credit in credits) if credits else ""


def model_card(
    store: Store,
    trained: Sequence[int],
    held_out: Sequence[int],
    noise: Sequence[str],
    hours: float,
    weights: int,
    start: Path | None = None,
    teacher: str | None = None,
) -> str:
    rows, sources = [], [(each.corpus, each.model_labelled) for each in store.utterances]
    for corpus, model_labelled in sorted({sources[index] for index in trained}):
        own, strangers = (
            [index for index in part if sources[index] == (corpus, model_labelled)]
            for part in (trained, held_out)
        )
        speakers = [
            len({store.utterances[index].speaker for index in part} - {UNNAMED}) for part in (own, strangers)
        ]
        length, layout = sum(len(store.pcm(index)) for index in own) / RATE / 3600, LAYOUTS[corpus]
        labeller = f" from {Path(teacher).name}" if teacher else ""
        credit = layout.credit + (f", with model-labelled words{labeller}" if model_labelled else "")
        rows.append(f"| {credit} | {layout.licence} | {length:.1f} | {speakers[0]} | {speakers[1]} |")
    card = _CARD.format(
        version=FORMAT_VERSION,
        millions=weights / 1e6,
        look_ahead=LOOK_AHEAD * STRIDE * HOP * 1000 // RATE,
        hours=hours,
        earlier=", starting from an earlier network" if start else "",
        corpora="\n".join(rows),
        noise="".join(["\nRecorded noise:\n\n", *(f"- {credit}\n" for credit in noise)]) if noise else "",
    )
    return card + _inherited(start, card) if start else card
