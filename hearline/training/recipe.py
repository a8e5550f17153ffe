"""From corpora to a bundle. Each stage keeps its result in the work folder, and is not run twice."""

import hashlib
import shutil
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import torch

from hearline.errors import HearlineError
from hearline.progress import note, track
from hearline.recognizer.bundle import CARD_FILE, SHIPPED_MODEL
from hearline.recognizer.engine import Engine
from hearline.recognizer.pronunciation.dictionary import Dictionary
from hearline.training.batches import Batches
from hearline.training.bundling import write_network
from hearline.training.calibration import fit_calibration
from hearline.training.corpora import CorpusError, Utterance, read_corpora
from hearline.training.flat_start import Labels, align_corpus
from hearline.training.machine import keep_freed_memory
from hearline.training.model_card import model_card
from hearline.training.pronunciation import build_pronunciations
from hearline.training.store import Store, noise_recordings
from hearline.training.trainer import train_network
from hearline.training.trials import make_trials
from hearline.transcode.mel import FeatureSettings, MelAnalysis

_PRONUNCIATION_FILES = ("lexicon.npz", "g2p.npz", "LICENSE.cmudict")
_TRIALS_PER_RECORDING = 2
_MOST_TRIALS = 3000


@dataclass(frozen=True)
class Recipe:
    corpora: Sequence[str]
    noise: Sequence[Path]
    noise_credits: Sequence[str]
    excluded_speakers: frozenset[str]
    cmudict: Path | None
    hours: float
    threads: int


def _claim(work: Path, recordings: Sequence[Utterance]) -> None:
    """Refuses a work folder that holds the stages of other recordings."""
    digest = hashlib.sha256(repr([(each.name, each.words) for each in recordings]).encode()).hexdigest()
    mark = work / "recordings.sha256"
    if mark.exists() and mark.read_text() != digest:
        raise CorpusError(
            f"{work} holds a run on other recordings or transcripts; give another --work folder"
        )
    mark.write_text(digest)


def _run(recipe: Recipe, work: Path, out: Path) -> None:
    utterances, noises = (
        read_corpora(recipe.corpora, recipe.excluded_speakers),
        noise_recordings(recipe.noise),
    )
    # The bundle is put together here, so that a run that fails leaves one in `out` as it was.
    bundle = work / "bundle"
    for folder in (bundle, out):
        folder.mkdir(parents=True, exist_ok=True)
    _claim(work, [*utterances, *noises])
    if recipe.cmudict:
        build_pronunciations(recipe.cmudict, bundle)
    else:
        for name in _PRONUNCIATION_FILES:
            shutil.copyfile(SHIPPED_MODEL / name, bundle / name)

    speech = Store.build(work / "speech", utterances, recipe.threads + 1)
    noise = Store.build(work / "noise", noises, recipe.threads + 1) if noises else None
    analysis = MelAnalysis(FeatureSettings())
    if not (work / "labels.npz").exists():
        align_corpus(speech, Dictionary.load(bundle), analysis).save(work / "labels.npz")
    labels = Labels.load(work / "labels.npz")

    trained, strangers = labels.aligned(speech, held_out=False), labels.aligned(speech, held_out=True)
    if not trained:
        raise CorpusError("no recording is left to train on: all are held out, or too short for their words")
    batches = Batches(speech, labels, noise, analysis, trained)
    held_out = Batches(speech, labels, noise, analysis, strangers) if strangers else None
    network = train_network(batches, held_out, recipe.hours, work / "checkpoint.pt")
    settings = write_network(network, batches, bundle)
    if held_out:
        count = min(_TRIALS_PER_RECORDING * len(strangers), _MOST_TRIALS)
        trials = track(make_trials(speech, labels, held_out, count), "Fitting the confidence", count)
        replace(settings, calibration=fit_calibration(Engine(bundle), trials)).save(bundle)
    weights = sum(each.numel() for each in network.parameters())
    card = model_card(speech, trained, strangers, recipe.noise_credits, recipe.hours, weights)
    (bundle / CARD_FILE).write_text(card, encoding="utf-8")
    shutil.copytree(bundle, out, dirs_exist_ok=True)
    note(f"wrote {out}")


def run_recipe(recipe: Recipe, work: Path, out: Path) -> None:
    torch.set_num_threads(recipe.threads)
    keep_freed_memory()
    try:
        _run(recipe, work, out)
    except OSError as error:
        raise HearlineError(f"training stopped: {error}") from error
