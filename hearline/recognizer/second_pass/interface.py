"""What a second pass offers, and when it is asked."""

from abc import ABC, abstractmethod
from collections.abc import Container, Sequence
from dataclasses import dataclass, replace

from hearline.codecs import SAMPLE_RATE
from hearline.codecs.files import Audio
from hearline.codecs.files.channels import read_wideband
from hearline.compiled import Pcm
from hearline.grammar.words import HESITATIONS
from hearline.recognizer.recording import MAX_SECONDS, Recording
from hearline.recognizer.results import Hypothesis, Progress
from hearline.recognizer.second_pass import routing
from hearline.recognizer.task import Task
from hearline.recognizer.thresholds import SecondPassMode

_BEFORE_SPEECH, _AFTER_SPEECH, _AROUND_WORDS = 0.2, 0.2, 0.1
"""Seconds. With more, the model takes a lone word for "yeah"."""
_SURE = 0.97
"""On held-out speakers the second pass mends nothing above this."""
_ACCEPTED = 0.5
_WIDE_RATE = 2 * SAMPLE_RATE
_FASTEST, _MOST_ACCURATE = 0.25, 0.75


@dataclass(frozen=True)
class Speech:
    """An utterance's audio, not yet decoded. Times are seconds of the input."""

    recording: Recording
    start: float
    end: float
    level: float | None
    """The caller's, in dBFS."""
    wideband: Pcm | None = None
    """From `start` to `end` at 16 kHz, for a file that has it."""

    @classmethod
    def of(cls, recording: Recording, progress: Progress, first: Sequence[Hypothesis]) -> "Speech | None":
        """None if there is no speech, if its start is no longer kept, or if it came as features."""
        if progress.speech_start is None or progress.speech_start < recording.start or recording.has_spectra:
            return None
        start, end = progress.speech_start - _BEFORE_SPEECH, progress.heard - progress.silence + _AFTER_SPEECH
        if first and (words := first[0].words):
            # A weak first or last word may lie outside what counted as speech.
            start, end = min(start, words[0].start - _AROUND_WORDS), max(end, words[-1].end + _AROUND_WORDS)
        return cls(recording, max(start, recording.start), end, progress.level)

    @classmethod
    def of_recording(
        cls, audio: Audio, lost: Container[int], progress: Progress, first: Sequence[Hypothesis]
    ) -> "Speech | None":
        speech = cls.of(Recording.of_audio(audio, lost), progress, first)
        if speech is None or lost or audio.source is None or audio.seconds > 2 * MAX_SECONDS:
            return speech
        if (wide := read_wideband(audio.source)) is None:
            return speech
        return replace(
            speech, wideband=wide[round(speech.start * _WIDE_RATE) : round(speech.end * _WIDE_RATE)]
        )

    def decoded(self) -> tuple[Pcm, int]:
        """The samples, and their rate."""
        wide = self.recording.wideband(self.start, self.end) if self.wideband is None else self.wideband
        return (self.recording.pcm(self.start, self.end), SAMPLE_RATE) if wide is None else (wide, _WIDE_RATE)


class SecondPass(ABC):
    """A larger model that hears a whole utterance again."""

    @property
    def models(self) -> Sequence[str]:
        """The names of the pulled models that it has."""
        return routing.MODELS

    @property
    def is_installed(self) -> bool:
        return bool(self.models)

    def transcriber_for(self, language: str | None) -> str:
        """The model's name. Raises `routing.NotPulled` or `routing.NotTranscribed`."""
        return routing.transcriber_for(language, self.models)

    @abstractmethod
    def decode(
        self, speech: Speech, task: Task, first: Sequence[Hypothesis], n_best: int
    ) -> list[Hypothesis] | None:
        """What both passes find; None leaves the first pass's. It blocks, so never on the event loop."""


def steered(mode: SecondPassMode, speed_vs_accuracy: float) -> SecondPassMode:
    """A request's Speed-Vs-Accuracy overrules the setting, unless that is off."""
    if mode == "off" or speed_vs_accuracy <= _FASTEST:
        return "off"
    return "always" if speed_vs_accuracy >= _MOST_ACCURATE else mode


def is_wanted(mode: SecondPassMode, task: Task, first: Sequence[Hypothesis]) -> bool:
    if mode == "off" and not task.transcribes:  # Nothing else can hear that grammar.
        return False
    if mode == "always" or not first or not routing.is_in_english(task, first):
        return True
    best = first[0]
    is_one_word = sum(len(each.word.split()) for each in best.words if each.word not in HESITATIONS) <= 1
    if task.is_free_speech(best.grammar_index):
        return not is_one_word or min((word.confidence for word in best.words), default=0.0) < _ACCEPTED
    if is_one_word:
        # The model hears a lone word badly, and spoils as many as it mends. It is asked only for free speech.
        is_open = task.transcribes or any(map(task.is_free_speech, range(len(task.grammars))))
        return is_open and best.confidence < _ACCEPTED
    return best.confidence < _SURE
