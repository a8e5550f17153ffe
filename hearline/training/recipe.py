"""From corpora to a bundle. Each stage keeps its result in the work folder, and is not run twice.

The shipped model went on from an earlier bundle, with `--synthetic 1000 --hours 70 --learning-rate 0.001
--keep 0.6 --seed 2` and the corpora of its model card. `--exclude-speakers` listed Speech Commands' test
speakers, and the Common Voice speakers who would be held out, since the earlier model may have heard them.
"""

import hashlib
import shutil
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from pathlib import Path

import torch

from hearline.errors import HearlineError
from hearline.languages import DEFAULT_LANGUAGE, find_language, installed
from hearline.languages.language import Language
from hearline.progress import note, track
from hearline.recognizer.bundle import CARD_FILE, SHIPPED_MODEL, ModelSettings
from hearline.recognizer.models import Models
from hearline.recognizer.pronunciation import Pronouncer
from hearline.recognizer.pronunciation.dictionary import Dictionary
from hearline.training.answer_trials import make_answer_trials
from hearline.training.batches import Batches
from hearline.training.bundling import write_network
from hearline.training.calibration import fit_calibration
from hearline.training.corpora import UNNAMED, CorpusError, Utterance, read_corpora, read_untranscribed
from hearline.training.flat_start import align_corpus
from hearline.training.labels import Labels, Transcripts
from hearline.training.machine import keep_freed_memory
from hearline.training.model_card import model_card
from hearline.training.pronunciation import build_pronunciations
from hearline.training.realignment import realign_corpus
from hearline.training.recovery import move_back
from hearline.training.store import Store, noise_recordings
from hearline.training.synthesis import synthesise_answers
from hearline.training.trainer import train_network
from hearline.training.transcription import by_bundle, by_teacher, transcribe
from hearline.training.trials import make_trials
from hearline.transcode.mel import FeatureSettings, MelAnalysis

_PRONUNCIATION_FILES = ("lexicon.npz", "g2p.npz", "LICENSE.cmudict")
_TRIALS_PER_RECORDING = 3
_MOST_TRIALS = 4000


@dataclass(frozen=True)
class Recipe:
    corpora: Sequence[str]
    noise: Sequence[Path]
    noise_credits: Sequence[str]
    excluded_speakers: frozenset[str]
    cmudict: Path | None
    hours: float
    learning_rate: float
    threads: int
    start: Path | None = None
    """A bundle whose network labels the speech, and is then trained further."""
    synthetic: int = 0
    seed: int = 0
    untranscribed: Sequence[str] = ()
    teacher: str | None = None
    """A Whisper model, to label the untranscribed audio."""
    keep: float = 0.0
    """The share of the starting network in the final weights."""
    language: str | None = None
    """A tag. By default, that of `start`, or English."""


def _claim(work: Path, recordings: Sequence[Utterance]) -> None:
    """Refuses a work folder that holds the stages of other recordings."""
    digest = hashlib.sha256(repr([(each.name, each.words) for each in recordings]).encode()).hexdigest()
    mark = work / "recordings.sha256"
    if mark.exists() and mark.read_text() != digest:
        raise CorpusError(
            f"{work} holds a run on other recordings or transcripts; give another --work folder"
        )
    mark.write_text(digest)


def _utterances(recipe: Recipe, work: Path) -> list[Utterance]:
    utterances = read_corpora(recipe.corpora, recipe.excluded_speakers)
    if unlabelled := read_untranscribed(recipe.untranscribed, utterances, recipe.excluded_speakers):
        # Any speaker of such a corpus may be among its unnamed clips, so none can count as held out.
        mixed = {each.corpus for each in unlabelled if each.speaker == UNNAMED}
        utterances = [
            replace(each, speaker=UNNAMED) if each.corpus in mixed and each.held_out else each
            for each in utterances
        ]
        work.mkdir(parents=True, exist_ok=True)
        if recipe.teacher:
            transcriber = partial(by_teacher, recipe.teacher, work / "teacher", recipe.threads)
        else:
            transcriber = partial(by_bundle, utterances, recipe.start or SHIPPED_MODEL)
        utterances += transcribe(unlabelled, transcriber, work / "transcripts.jsonl")
    if recipe.synthetic:
        utterances += synthesise_answers(recipe.synthetic, work / "synthetic")
    return utterances


def _language(recipe: Recipe, earlier: ModelSettings | None) -> Language:
    if recipe.language and not find_language(recipe.language):
        raise HearlineError(
            f"there is no language {recipe.language!r}; those installed are {', '.join(installed())}"
        )
    language = find_language(recipe.language or (earlier.language if earlier else None)) or DEFAULT_LANGUAGE
    if language.phones and (recipe.synthetic or recipe.untranscribed or recipe.cmudict):
        raise HearlineError("--synthetic, --untranscribed and --cmudict are for English only")
    return language


def _write_dictionary(language: Language, utterances: Sequence[Utterance], bundle: Path) -> None:
    """By its rules. The network's phones stand for the nearest of its own, and training moves them there."""
    words = {word for each in utterances for word in each.words}
    entries = {
        word: list(dict.fromkeys(map(language.nearest, language.pronunciations(word, [])))) for word in words
    }
    if not any(entries.values()):
        raise CorpusError(f"no word of the transcripts is written as {language.name} is")
    Dictionary.from_entries({word: ways for word, ways in entries.items() if ways}).save(bundle)


def _run(recipe: Recipe, work: Path, out: Path) -> None:
    earlier = ModelSettings.load(recipe.start) if recipe.start else None
    language = _language(recipe, earlier)
    noises, utterances = noise_recordings(recipe.noise), _utterances(recipe, work)
    # The bundle is put together here, so that a run that fails leaves one in `out` as it was.
    bundle = work / "bundle"
    for folder in (bundle, out):
        folder.mkdir(parents=True, exist_ok=True)
    _claim(work, [*utterances, *noises])
    if recipe.cmudict:
        build_pronunciations(recipe.cmudict, bundle)
    else:
        for name in _PRONUNCIATION_FILES:
            shutil.copyfile((recipe.start or SHIPPED_MODEL) / name, bundle / name)
    if language.phones:
        _write_dictionary(language, utterances, bundle)

    speech = Store.build(work / "speech", utterances, recipe.threads + 1)
    noise = Store.build(work / "noise", noises, recipe.threads + 1) if noises else None
    analysis = MelAnalysis(FeatureSettings())
    if not (work / "labels.npz").exists():
        transcripts = Transcripts(speech, Pronouncer.load(bundle, language.tag))
        if recipe.start:
            realign_corpus(speech, transcripts, recipe.start, recipe.threads).save(work / "labels.npz")
        else:
            align_corpus(speech, transcripts, analysis).save(work / "labels.npz")
    labels = Labels.load(work / "labels.npz")

    trained, strangers = labels.aligned(speech, held_out=False), labels.aligned(speech, held_out=True)
    if not trained:
        raise CorpusError("no recording is left to train on: all are held out, or too short for their words")
    batches = Batches(speech, labels, noise, analysis, trained, recipe.seed)
    held_out = Batches(speech, labels, noise, analysis, strangers) if strangers else None
    network = train_network(
        batches, held_out, recipe.hours, recipe.learning_rate, work / "checkpoint.pt", recipe.start
    )
    if recipe.start and recipe.keep:
        move_back(network, recipe.start, recipe.keep)
    settings = write_network(network, batches, bundle, earlier)
    if recipe.language:
        settings = replace(settings, language=language.tag)
        settings.save(bundle)
    if held_out:
        count = min(_TRIALS_PER_RECORDING * len(strangers), _MOST_TRIALS)
        makers = [make_trials] if language.phones else [make_trials, make_answer_trials]
        made = chain(*(make(speech, labels, held_out, count) for make in makers))
        trials = track(made, "Fitting the confidence", len(makers) * count)
        replace(settings, calibration=fit_calibration(Models.load(bundle), trials)).save(bundle)
    weights = sum(each.numel() for each in network.parameters())
    card = model_card(
        speech, trained, strangers, recipe.noise_credits, recipe.hours, weights, recipe.start, recipe.teacher
    )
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
