"""PocketSphinx as a rival on the same clips and grammars. Needs `pip install pocketsphinx`."""

from pathlib import Path

import numpy as np
import pocketsphinx

from hearline.compiled import Pcm

_WIDE_BEAMS = {"beam": 1e-120, "pbeam": 1e-120, "wbeam": 1e-100}
_LOOP_WORD_PENALTY = 1e-4


class Sphinx:
    """Its own 16 kHz model on upsampled audio, with the settings that serve it best on telephone speech.

    With `wide` false the beams are its defaults: faster, and less accurate.
    """

    def __init__(self, jsgf: Path, wide: bool = True) -> None:
        source = jsgf.read_text(encoding="utf-8")
        settings = {**(_WIDE_BEAMS if wide else {}), **({"wip": _LOOP_WORD_PENALTY} if "+" in source else {})}
        self._decoder = pocketsphinx.Decoder(lm=None, bestpath=False, loglevel="FATAL", **settings)
        self._decoder.add_jsgf_string("grammar", source)
        self._decoder.activate_search("grammar")

    def hear(self, pcm: Pcm) -> str:
        """The words in a whole 8 kHz clip, or "" where no sentence of the grammar fits."""
        # A straight line leaves images above 4 kHz, which suit its wideband model better than an empty band.
        doubled = np.interp(np.arange(2 * len(pcm)) / 2, np.arange(len(pcm)), pcm)
        self._decoder.start_utt()
        self._decoder.process_raw(doubled.astype(np.int16).tobytes(), full_utt=True)
        self._decoder.end_utt()
        found = self._decoder.hyp()
        return found.hypstr if found else ""
