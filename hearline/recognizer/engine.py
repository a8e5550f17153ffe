"""The one recognition pipeline. Calls, uploads and the command line all feed it."""

from collections import defaultdict
from collections.abc import Container, Iterable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from hearline.codecs import CODECS
from hearline.codecs.files import Audio
from hearline.compiled import Floats
from hearline.grammar import ActiveGrammar, GrammarError, load_grammar
from hearline.recognizer.acoustics import AcousticModel
from hearline.recognizer.bundle import SHIPPED_MODEL, ModelSettings
from hearline.recognizer.interpretation import interpret
from hearline.recognizer.listener import Listener, ListenOptions
from hearline.recognizer.pronunciation import Pronouncer
from hearline.recognizer.results import Hypothesis, Result
from hearline.recognizer.tasks import Task, TaskBuilder, UnsupportedLanguage
from hearline.recognizer.token_passing import RUN, TOKEN, WORD_END, collect_word_ends
from hearline.recognizer.topology import ONSET_COLUMN
from hearline.transcode.mel import RATE, MelAnalysis

__all__ = ["Engine", "ListenOptions", "Listener", "Task", "UnsupportedLanguage"]

_BATCH_FRAMES = 256
"""Past this, a run's working set leaves the processor's cache."""
_FILE_CHUNK_SECONDS = 15
_FILE_CHUNK_PAYLOADS = _FILE_CHUNK_SECONDS * 50


class Engine:
    """Thread-safe, but each listener belongs to one thread at a time."""

    def __init__(self, model_dir: Path | None = None) -> None:
        folder = model_dir or SHIPPED_MODEL
        self.settings = ModelSettings.load(folder)
        self.pronouncer = Pronouncer.load(folder)
        self._analysis = MelAnalysis(self.settings.features)
        self._acoustics = AcousticModel(folder, self.settings, self._analysis.silence)
        self._tasks = TaskBuilder(self.settings, self.pronouncer)

    def warm_up(self) -> None:
        """Compiles or loads every kernel, so that the first caller does not wait for one."""
        self.pronouncer.warm_up()
        grammar = load_grammar("#ABNF 1.0; language und; root $a; $a = one;")
        task = self.prepare([ActiveGrammar("", grammar)])
        for codec in CODECS.values():
            for options in (ListenOptions("decode"), ListenOptions("transcode")):
                listener = self.listen(task, options)
                listener.feed_payload(codec, b"")
                listener.feed_loss(RATE // 10)
                listener.feed_silence(RATE // 10)
                self.finish(listener)
        collect_word_ends(np.zeros(1, RUN), np.zeros(0, TOKEN), np.zeros(0, WORD_END))

    def prepare(self, grammars: Sequence[ActiveGrammar], language: str | None = None) -> Task:
        """Blocks while a new grammar compiles. `language` stands for a grammar that declares none."""
        return self._tasks.prepare(grammars, language)

    def prepare_for_recordings(self, grammars: Sequence[ActiveGrammar]) -> Task:
        """As `prepare`, where no keys can come and so one grammar must be for speech."""
        task = self.prepare(grammars)
        if not task.grammars:
            raise GrammarError("a recording needs a voice grammar; DTMF grammars are for keys")
        return task

    def listen(self, task: Task, options: ListenOptions) -> Listener:
        return Listener(self.settings, self._analysis, self._acoustics.initial_state, task, options)

    def step(self, listeners: Iterable[Listener]) -> None:
        """Scores and searches all that the listeners were fed. Those with as many frames share a run."""
        by_length: defaultdict[int, list[tuple[Listener, Floats]]] = defaultdict(list)
        for listener in listeners:
            if len(inputs := listener.inputs()):
                by_length[len(inputs)].append((listener, inputs))
        for length, waiting in by_length.items():
            calls = max(_BATCH_FRAMES // length, 1)
            for first in range(0, len(waiting), calls):
                batch, stacked = zip(*waiting[first : first + calls], strict=True)
                for frame in range(0, length, _BATCH_FRAMES):
                    self._run(batch, np.array([each[frame : frame + _BATCH_FRAMES] for each in stacked]))

    def _run(self, listeners: Sequence[Listener], stacked: Floats) -> None:
        outputs, states = self._acoustics.run(stacked, [each.network_state for each in listeners])
        scores = self._acoustics.scores(outputs)
        for call, listener in enumerate(listeners):
            listener.advance(stacked[call], scores[call], outputs[call, :, ONSET_COLUMN], states[call])

    def finish(self, listener: Listener) -> list[Hypothesis]:
        listener.end_input()
        self.step([listener])
        return listener.hypotheses()

    def recognize(
        self,
        audio: Audio,
        task: Task,
        options: ListenOptions,
        threshold: float = 0.5,
        lost: Container[int] = (),
    ) -> Result:
        """A file is one utterance, whatever pauses it has. A threshold of 0 rejects nothing."""
        heard_speech, hypotheses = self.search(audio, task, options, lost, insist=threshold <= 0)
        if threshold > 0 and not heard_speech:
            return Result("no-input")
        return interpret(task, hypotheses, threshold, options.n_best)

    def search(
        self, audio: Audio, task: Task, options: ListenOptions, lost: Container[int], insist: bool
    ) -> tuple[bool, list[Hypothesis]]:
        """Whether a recording has speech, and its sentences. `insist` searches again if all were pruned."""
        listener = self.hear(audio, task, options, lost)
        hypotheses = self.finish(listener)
        if insist and not hypotheses:
            hypotheses = self.finish(self.hear(audio, task, replace(options, insistent=True), lost))
        return listener.heard_speech, hypotheses

    def hear(self, audio: Audio, task: Task, options: ListenOptions, lost: Container[int] = ()) -> Listener:
        """A listener that has been fed a recording, less the payloads whose indexes are in `lost`."""
        listener = self.listen(task, options)
        if audio.codec:
            for index, payload in enumerate(audio.payloads):
                if index in lost:
                    listener.feed_loss(audio.codec.samples(payload))
                else:
                    listener.feed_payload(audio.codec, payload)
                if (index + 1) % _FILE_CHUNK_PAYLOADS == 0:
                    self.step([listener])
        else:
            for start in range(0, len(audio.pcm), _FILE_CHUNK_SECONDS * RATE):
                if start:
                    self.step([listener])
                listener.feed_pcm(audio.pcm[start : start + _FILE_CHUNK_SECONDS * RATE])
        return listener
