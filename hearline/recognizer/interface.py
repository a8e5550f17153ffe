"""What a streaming recognizer offers. Calls, uploads and commands know no more of it than this."""

from abc import ABC, abstractmethod
from collections.abc import Container, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Protocol

from hearline.codecs import SAMPLE_RATE
from hearline.codecs.files import Audio
from hearline.codecs.files.audio import AudioTooLarge
from hearline.errors import HearlineError
from hearline.grammar import ActiveGrammar, GrammarError, in_language
from hearline.grammar.transcription import TRANSCRIBE, TranscriptionGrammar
from hearline.recognizer.feeding import AudioSink, feed_payloads
from hearline.recognizer.free_speech import with_encoder
from hearline.recognizer.interpretation import conclude
from hearline.recognizer.recording import MAX_SECONDS
from hearline.recognizer.results import Hypothesis, Loudness, Progress, Result
from hearline.recognizer.second_pass.interface import SecondPass, Speech, is_wanted, steered
from hearline.recognizer.second_pass.routing import NotTranscribed
from hearline.recognizer.task import Task
from hearline.recognizer.thresholds import SecondPassMode
from hearline.transcode.methods import DEFAULT_METHODS, FeaturePath, Methods

MAX_N_BEST = 100
_FILE_CHUNK_SECONDS = 15
_FILE_CHUNK_PAYLOADS = _FILE_CHUNK_SECONDS * 50


class UnsupportedLanguage(HearlineError):
    """No loaded model speaks the language that was asked for."""


@dataclass(frozen=True)
class ListenOptions:
    features: FeaturePath = "auto"
    n_best: int = 1
    sensitivity: float = 0.5
    """0 to 1: how faint a sound may be and still count as speech."""
    speed_vs_accuracy: float = 0.5
    """0 is the fastest search, and 1 the widest."""
    insistent: bool = False
    """Keep sentences that fit very badly, for a caller who wants one whatever was said."""
    methods: Methods = DEFAULT_METHODS
    hotword: float | None = None
    """In hotword mode, the confidence at which a match ends the utterance."""
    caller_level: float | None = None
    """In dBFS, from an earlier turn of the call."""
    second_pass: SecondPassMode = "auto"

    def wants_second_pass(self, task: Task, first: Sequence[Hypothesis]) -> bool:
        # A second pass hears a grammar in one language.
        if first and task.mixes_languages(first[0].grammar_index) and not task.transcribes:
            return False
        return self.hotword is None and is_wanted(
            steered(self.second_pass, self.speed_vs_accuracy), task, first
        )


class RecognitionStream(AudioSink, Protocol):
    """One recognition. It never ends by itself: its owner applies the rules of utterance.py to `progress`."""

    @property
    def progress(self) -> Progress: ...

    def mark_lost(self, samples: int) -> None:
        """The silence that was fed last has turned out to be lost audio."""

    def pass_over(self) -> None:
        """The speech so far was not the caller's."""

    def narrow(self) -> None:
        """From now on, search with narrower beams."""

    def hypotheses(self) -> list[Hypothesis]:
        """What `finish` would give now. In a pause, that is the whole of the speech."""

    def loudness(self) -> Loudness:
        """Ask before `finish`, which adds silence."""

    def partial_words(self) -> list[str]:
        """The best guess so far, to show while the caller speaks."""


class Recognizer(ABC):
    """Thread-safe, but each stream belongs to one thread at a time."""

    second_pass: SecondPass | None = None

    @abstractmethod
    def prepare(self, grammars: Sequence[ActiveGrammar], language: str | None = None) -> Task:
        """Blocks while a new grammar compiles. `language` stands for a grammar that declares none."""

    @abstractmethod
    def open(self, task: Task, options: ListenOptions) -> RecognitionStream: ...

    @abstractmethod
    def step(self, streams: Iterable[RecognitionStream]) -> None:
        """Hears all that the streams were fed. Many at once cost less than each alone."""

    @abstractmethod
    def finish(self, stream: RecognitionStream) -> list[Hypothesis]:
        """Ends the input, and gives the sentences found, best first."""

    @abstractmethod
    def time_network(self) -> float:
        """The share of this processor's core that the network takes for one stream of audio."""

    def _usable(self, grammars: Sequence[ActiveGrammar], language: str | None) -> tuple[ActiveGrammar, ...]:
        """For `prepare`: the voice grammars, each in its language, and as the pulled models serve them."""
        voice = (each for each in grammars if each.grammar.mode == "voice")
        grammars = [replace(each, grammar=in_language(each.grammar, language)) for each in voice]
        if Task(tuple(grammars)).transcribes:
            if self.second_pass is None:
                raise GrammarError(f"{TRANSCRIBE} needs the second pass, which is off")
            try:
                for each in grammars:
                    if isinstance(each.grammar, TranscriptionGrammar):
                        self.second_pass.transcriber_for(each.grammar.language)
            except NotTranscribed as error:
                raise UnsupportedLanguage(str(error)) from error
        return tuple(map(with_encoder, grammars))

    def prepare_for_recordings(self, grammars: Sequence[ActiveGrammar], language: str | None = None) -> Task:
        """As `prepare`, where no keys can come and so one grammar must be for speech."""
        task = self.prepare(grammars, language)
        if not task.grammars:
            raise GrammarError("a recording needs a voice grammar; DTMF grammars are for keys")
        return task

    def recognize(
        self,
        audio: Audio,
        task: Task,
        options: ListenOptions,
        threshold: float = 0.5,
        lost: Container[int] = (),
    ) -> Result:
        """A file is one utterance, whatever pauses it has. A threshold of 0 rejects nothing."""
        progress, hypotheses = self.search(audio, task, options, lost, insist=threshold <= 0)
        return conclude(task, progress, hypotheses, threshold, options.n_best)

    def search(
        self, audio: Audio, task: Task, options: ListenOptions, lost: Container[int], insist: bool
    ) -> tuple[Progress, list[Hypothesis]]:
        """How a recording ends, and its sentences. `insist` searches again if all were pruned."""
        stream = self.hear(audio, task, options, lost)
        hypotheses = self.finish(stream)
        if insist and not hypotheses:
            hypotheses = self.finish(self.hear(audio, task, replace(options, insistent=True), lost))
        return stream.progress, self.revise(audio, lost, task, options, stream.progress, hypotheses)

    def revise(
        self,
        audio: Audio,
        lost: Container[int],
        task: Task,
        options: ListenOptions,
        progress: Progress,
        first: list[Hypothesis],
    ) -> list[Hypothesis]:
        """A recording's sentences after the second pass, where there is one and it is wanted."""
        if not (
            self.second_pass and options.wants_second_pass(task, first) and self.second_pass.is_installed
        ):
            return first
        if speech := Speech.of_recording(audio, lost, progress, first):
            return self.second_pass.decode(speech, task, first, options.n_best) or first
        if task.transcribes and progress.speech_start is not None and audio.seconds > MAX_SECONDS:
            raise AudioTooLarge(
                f"{TRANSCRIBE} takes {MAX_SECONDS} s at most; `hearline transcribe` takes any length"
            )
        return first

    def hear(
        self, audio: Audio, task: Task, options: ListenOptions, lost: Container[int] = ()
    ) -> RecognitionStream:
        """A stream that has been fed a recording, less the payloads whose indexes are in `lost`."""
        stream = self.open(task, options)
        if audio.codec:
            for first in range(0, len(audio.payloads), _FILE_CHUNK_PAYLOADS):
                if first:
                    self.step([stream])
                payloads = audio.payloads[first : first + _FILE_CHUNK_PAYLOADS]
                feed_payloads(stream, audio.codec, payloads, first, lost)
        else:
            for start in range(0, len(audio.pcm), _FILE_CHUNK_SECONDS * SAMPLE_RATE):
                if start:
                    self.step([stream])
                stream.feed_pcm(audio.pcm[start : start + _FILE_CHUNK_SECONDS * SAMPLE_RATE])
        return stream
