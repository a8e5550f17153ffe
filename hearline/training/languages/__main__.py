"""python -m hearline.training.languages TAG SETS [--lists N] [--held-out DIR]

Writes fitted.json and correction.npz into the language's folder. SETS is a folder of folders, each with a
manifest.tsv of recordings and their words. The speakers are split into folds, and the confidence is fitted
on each fold as mixtures that were fitted without it hear it.
"""

import argparse
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from hearline.codecs import SAMPLE_RATE
from hearline.errors import HearlineError
from hearline.evaluation.noise import Noise
from hearline.languages import find_language
from hearline.languages.language import Language
from hearline.progress import note
from hearline.recognizer.hybrid.fitted import Fitted, use_fitted
from hearline.recognizer.models import Models
from hearline.training.calibration import fit_calibration
from hearline.training.languages import mixtures
from hearline.training.languages.recordings import FOLDS, Recording, read_recordings, scores_of, varied
from hearline.training.languages.trials import make_trials
from hearline.training.trials import Trial
from hearline.transcode.mel import HOP

_ROUNDS = 3
_LISTS = 160
_LEAST_NOISE_BONUS = 1.0
"""A few bad recordings would set it to nothing, and a cough would then be a word."""
_LONGEST_PHRASE = 5
_EDGE = SAMPLE_RATE // 50


def _phrases(
    models: Models, recording: Recording, clip: mixtures.Clip, random: np.random.Generator
) -> Iterator[Recording]:
    """A long sentence is cut into answers of a few words."""
    if len(recording.words) <= _LONGEST_PHRASE:
        yield recording
        return
    timing, (words, _) = models.first_pass.settings.timing, mixtures.align(clip)
    first = 0
    while len(words) == len(recording.words) and (end := first + int(random.integers(2, 5))) <= len(words):
        start, stop = (
            (at - timing.look_ahead) * timing.stride * HOP for at in (words[first].start, words[end - 1].end)
        )
        pcm = np.pad(recording.pcm[max(start - _EDGE, 0) : stop + _EDGE], SAMPLE_RATE // 4)
        yield recording._replace(pcm=pcm, words=recording.words[first:end])
        first = end


def fit_language(
    language: Language, recordings: Sequence[Recording], lists: int = _LISTS, held_out: Path | None = None
) -> Fitted:
    models, random, noise = Models.load(), np.random.default_rng(0), Noise.synthetic()
    pronouncer = models.pronouncer_for(language.tag)
    clips, copies, kept = [], [], []
    for each in recordings:
        try:
            graph = mixtures.transcript_graph(pronouncer, each.words)
        except HearlineError as error:
            note(f"a recording of {each.set_name} is left out: {error}")
            continue
        kept.append(each)
        clips.append(mixtures.Clip(scores_of(models, each.pcm), graph, each.set_name, each.fold))
        copies.append(clips[-1]._replace(scores=scores_of(models, varied(each.pcm, noise, random))))
    use_fitted(language, Fitted())
    for _ in range(_ROUNDS - 1):
        use_fitted(language, mixtures.fit_mixtures(language, mixtures.label(language, clips)))
    frames = mixtures.label(language, clips + copies)
    phrases = [each for pair in zip(kept, clips, strict=True) for each in _phrases(models, *pair, random)]

    folds = [mixtures.fit(language, frames.outside(fold)) for fold in range(FOLDS)]

    def trials() -> Iterator[Trial]:
        for fold, fitted in enumerate(folds):
            use_fitted(language, fitted)
            yield from make_trials(
                language, [each for each in phrases if each.fold == fold], lists // FOLDS, random
            )

    calibration = fit_calibration(models, trials(), _LEAST_NOISE_BONUS)
    for fold, fitted in enumerate(folds):
        if held_out:
            (folder := held_out / language.tag / str(fold)).mkdir(parents=True, exist_ok=True)
            replace(fitted, calibration=calibration).save(folder)
    return replace(mixtures.fit(language, frames), calibration=calibration)


def main() -> None:
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("tag")
    parser.add_argument("sets", type=Path)
    parser.add_argument(
        "--lists", type=int, default=_LISTS, help="how many grammars the confidence is fitted on"
    )
    parser.add_argument(
        "--held-out", type=Path, metavar="DIR", help="keep each fold's estimate, as DIR/TAG/FOLD"
    )
    asked = parser.parse_args()
    language = find_language(asked.tag)
    if not (language and language.phones):
        parser.error(f"{asked.tag} has no folder with phones of its own")
    try:
        recordings = read_recordings(asked.sets, np.random.default_rng(0))
        if len({each.fold for each in recordings}) < FOLDS:
            parser.error(f"{asked.sets} must hold the speech of {FOLDS} speakers or more")
        fit_language(language, recordings, asked.lists, asked.held_out).save(language.folder)
    except HearlineError as error:
        parser.error(str(error))
    note(f"wrote {language.folder}")


if __name__ == "__main__":
    main()
