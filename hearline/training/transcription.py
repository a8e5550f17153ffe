"""Labels recordings that have no text, with a teacher, or a bundle and a bigram of the other transcripts."""

import json
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from hearline.codecs.files import Audio
from hearline.grammar import GARBAGE_TOKEN, ActiveGrammar, load_grammar
from hearline.grammar.ngrams.arpa import Arpa
from hearline.grammar.ngrams.estimation import estimate
from hearline.languages import DEFAULT_LANGUAGE
from hearline.progress import note, track
from hearline.recognizer.hybrid.confidence import evidence
from hearline.recognizer.models import Models
from hearline.recognizer.task import Task
from hearline.training.corpora import SYNTHETIC, Utterance
from hearline.training.store import read_speech
from hearline.training.whisper import Teacher

_KEPT_SHARE = 0.5
_ORDER = 2
_Heard = tuple[list[str], float]
Transcriber = Callable[[Sequence[str]], Iterator[_Heard]]


def _task(models: Models, transcribed: Sequence[Utterance]) -> Task:
    known = models.pronouncer.dictionary
    sentences = {each.words for each in transcribed if not each.held_out and each.corpus != SYNTHETIC}
    text = [[word for word in words if word in known] for words in sorted(sentences)]
    model = Arpa(estimate([words for words in text if words], _ORDER, DEFAULT_LANGUAGE.ngram_words), None)
    return models.first_pass.prepare([ActiveGrammar("", load_grammar("\n".join(model.lines())))])


def _hear(models: Models, task: Task, path: str) -> _Heard:
    """The words, and their fit for each frame. No words if some were not made out."""
    if (pcm := read_speech(path)) is None:
        return [], 0.0
    if (found := models.first_pass.search_result(Audio(pcm), task)[0]) is None:
        return [], 0.0
    words = [each.word for each in found.sentences[0].words]
    if GARBAGE_TOKEN in words:
        return [], 0.0
    return words, -evidence(found.sentences[0], found.speech_frames)[0]


def by_bundle(transcribed: Sequence[Utterance], bundle: Path, paths: Sequence[str]) -> Iterator[_Heard]:
    models = Models.load(bundle)
    task = _task(models, transcribed)
    return (_hear(models, task, path) for path in paths)


def by_teacher(name: str, converted: Path, threads: int, paths: Sequence[str]) -> Iterator[_Heard]:
    """A teacher tells nothing of the fit, so all its words are kept until they are aligned."""
    return ((words, 0.0) for words in Teacher(name, converted, threads).words(paths))


def transcribe(recordings: Sequence[Utterance], transcriber: Transcriber, log: Path) -> list[Utterance]:
    """The recordings that fit their words best. What `log` already holds is not heard again."""
    lines = log.read_text(encoding="utf-8").split("\n")[:-1] if log.exists() else []
    heard: dict[str, _Heard] = {name: (words, fit) for name, words, fit in map(json.loads, lines)}
    if waiting := [each.audio for each in recordings if each.audio not in heard]:
        hearing = zip(waiting, transcriber(waiting), strict=True)
        with log.open("a", encoding="utf-8") as file:
            # A run that was killed may have left half a line.
            file.truncate(sum(len(line) + 1 for line in lines))
            for path, words_and_fit in track(hearing, "Transcribing", len(waiting)):
                heard[path] = words_and_fit
                print(json.dumps([path, *words_and_fit]), file=file, flush=True)
    spoken = [each for each in recordings if heard[each.audio][0]]
    least = np.quantile([heard[each.audio][1] for each in spoken], 1 - _KEPT_SHARE) if spoken else 0
    kept = [each for each in spoken if heard[each.audio][1] >= least]
    note(f"kept {len(kept)} of {len(recordings)} model-labelled recordings")
    return [replace(each, words=tuple(heard[each.audio][0]), model_labelled=True) for each in kept]
