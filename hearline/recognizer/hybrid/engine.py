"""The one recognition pipeline. Calls, uploads and the command line all feed it."""

import time
from collections.abc import Container, Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path

import numpy as np

from hearline.codecs import CODECS, Codec
from hearline.codecs.files import Audio
from hearline.compiled import Floats
from hearline.grammar import ActiveGrammar, GrammarError, load_grammar
from hearline.recognizer.hybrid.acoustics import AcousticModel, silent_frame
from hearline.recognizer.bundle import SHIPPED_MODEL, ModelSettings
from hearline.recognizer.checksums import verify_checksums
from hearline.recognizer.hybrid.decoder import Decoder, SearchOptions
from hearline.recognizer.feeding import feed_payloads
from hearline.recognizer.hybrid.hotword import HotwordListener
from hearline.recognizer.interpretation import conclude
from hearline.recognizer.hybrid.levels import LevelMeter
from hearline.recognizer.hybrid.stream import Listener, ListenOptions, stacked
from hearline.recognizer.pronunciation import Pronouncer
from hearline.recognizer.results import Hypothesis, Progress, Result
from hearline.recognizer.hybrid.competitors import Rivals
from hearline.recognizer.hybrid.search_graph import SearchGraph
from hearline.recognizer.hybrid.tasks import Task, TaskBuilder, UnsupportedLanguage
from hearline.recognizer.enrollment import warping
from hearline.recognizer.hybrid.token_passing import RUN, TOKEN, WORD_END, collect_word_ends
from hearline.recognizer.hybrid.topology import ONSET_COLUMN, SCORE_COUNT
from hearline.transcode import front_end
from hearline.transcode.mel import BINS, HOP, RATE, MelAnalysis

__all__ = ["Engine", "ListenOptions", "Listener", "Task", "UnsupportedLanguage"]

_BATCH_FRAMES = 256
"""Past this, a run's working set leaves the processor's cache."""
_TIMED_FRAMES, _TIMED_RUNS = 300, 3
_FILE_CHUNK_SECONDS = 15
_FILE_CHUNK_PAYLOADS = _FILE_CHUNK_SECONDS * 50


def one_word_grammar() -> ActiveGrammar:
    return ActiveGrammar("", load_grammar("#ABNF 1.0; language und; root $a; $a = one;"))


def warm_up_search(graph: SearchGraph) -> None:
    """`graph` is that of one grammar."""
    decoder = Decoder(graph, [0.0], SearchOptions(), 0.0)
    decoder.advance(np.zeros((1, SCORE_COUNT), np.float32))
    decoder.leader()
    collect_word_ends(np.zeros(1, RUN), np.zeros(0, TOKEN), np.zeros(0, WORD_END))


class Engine:
    """Thread-safe, but each listener belongs to one thread at a time."""

    def __init__(self, model_dir: Path | None = None) -> None:
        folder = model_dir or SHIPPED_MODEL
        self.settings = ModelSettings.load(folder)
        verify_checksums(folder, self.settings.log_priors)
        self.pronouncer = Pronouncer.load(folder)
        self.analysis = MelAnalysis(self.settings.features)
        self._acoustics = AcousticModel(folder, self.settings, self.analysis.silence)
        self._meter = LevelMeter(self.analysis, self.settings.timing.stack)
        self._tasks = TaskBuilder(self.settings, self.pronouncer)

    @cached_property
    def _rivals(self) -> Rivals:
        return Rivals(self.pronouncer, self.settings.topology)

    def warm_up(self) -> None:
        """Compiles or loads every kernel, so that the first caller does not wait for one."""
        front_end.warm_up(self.analysis)
        self.warm_up_for(CODECS.values(), [ListenOptions("decode"), ListenOptions("transcode")])

    def warm_up_for(self, codecs: Iterable[Codec], ways: Sequence[ListenOptions]) -> None:
        """As `warm_up`, leaving out other codecs, feature paths and methods."""
        self.pronouncer.warm_up()
        warping.warm_up()
        self.analysis.filtered(np.zeros((1, BINS), np.float32))
        task = self.prepare([one_word_grammar()])
        for codec in codecs:
            for options in ways:
                listener = self.listen(task, options)
                listener.feed_payload(codec, b"")
                listener.feed_loss(RATE // 10)
                listener.feed_silence(RATE // 10)
                self.finish(listener)
        self.finish(self.listen(task, ListenOptions(hotword=1.0)))
        warm_up_search(task.graph)

    def time_network(self) -> float:
        """The share of this processor's core that the network takes for one stream of audio."""
        cepstra, times = np.tile(self.analysis.silence, (_TIMED_FRAMES, 1)), []
        for _ in range(_TIMED_RUNS):
            began = time.perf_counter()
            self.network_outputs(cepstra)
            times.append(time.perf_counter() - began)
        return min(times) / (_TIMED_FRAMES * HOP / RATE)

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
        kind = Listener if options.hotword is None else HotwordListener
        return kind(self.settings, self.analysis, self._acoustics.initial_state, self._rivals, task, options)

    def step(self, listeners: Iterable[Listener]) -> None:
        """Scores and searches all that the listeners were fed, in as few runs of the network as fit."""
        batch: dict[Listener, Floats] = {}
        room = _BATCH_FRAMES
        for listener in listeners:
            inputs = listener.inputs()
            while len(inputs):
                if len(inputs) > room and batch:
                    self._run(batch)
                    batch, room = {}, _BATCH_FRAMES
                batch[listener], inputs = inputs[:room], inputs[room:]
                room -= len(batch[listener])
        if batch:
            self._run(batch)

    def _run(self, batch: dict[Listener, Floats]) -> None:
        inputs, lengths = np.concatenate(list(batch.values())), [len(each) for each in batch.values()]
        outputs, states = self._acoustics.run_ragged(inputs, lengths, [each.network_state for each in batch])
        scores, onsets, end = self._acoustics.scores(outputs), outputs[:, ONSET_COLUMN].copy(), 0
        levels = self._meter.measure(inputs)
        for listener, length, state in zip(batch, lengths, states, strict=True):
            start, end = end, end + length
            listener.advance(scores[start:end], onsets[start:end], levels[start:end], state)

    def network_outputs(self, cepstra: Floats) -> Floats:
        """For a whole recording's frames, with no loss. Row i is centred on frame i * stride."""
        timing, silence = self.settings.timing, silent_frame(self.settings, self.analysis.silence)
        count, before = -(-len(cepstra) // timing.stride) + timing.look_ahead, timing.stack // 2
        frames = np.tile(silence, (count * timing.stride + timing.stack, 1))
        frames[before : before + len(cepstra), : cepstra.shape[1]] = cepstra
        inputs, states = stacked(frames, timing)[:count], [self._acoustics.initial_state]
        parts = []
        for first in range(0, count, _BATCH_FRAMES):
            outputs, states = self._acoustics.run(inputs[None, first : first + _BATCH_FRAMES], states)
            parts.append(outputs[0])
        return np.concatenate(parts)[timing.look_ahead :]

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
        progress, hypotheses = self.search(audio, task, options, lost, insist=threshold <= 0)
        return conclude(task, progress, hypotheses, threshold, options.n_best)

    def search(
        self, audio: Audio, task: Task, options: ListenOptions, lost: Container[int], insist: bool
    ) -> tuple[Progress, list[Hypothesis]]:
        """How a recording ends, and its sentences. `insist` searches again if all were pruned."""
        listener = self.hear(audio, task, options, lost)
        hypotheses = self.finish(listener)
        if insist and not hypotheses:
            hypotheses = self.finish(self.hear(audio, task, replace(options, insistent=True), lost))
        return listener.progress, hypotheses

    def hear(self, audio: Audio, task: Task, options: ListenOptions, lost: Container[int] = ()) -> Listener:
        """A listener that has been fed a recording, less the payloads whose indexes are in `lost`."""
        listener = self.listen(task, options)
        if audio.codec:
            for first in range(0, len(audio.payloads), _FILE_CHUNK_PAYLOADS):
                if first:
                    self.step([listener])
                payloads = audio.payloads[first : first + _FILE_CHUNK_PAYLOADS]
                feed_payloads(listener, audio.codec, payloads, first, lost)
        else:
            for start in range(0, len(audio.pcm), _FILE_CHUNK_SECONDS * RATE):
                if start:
                    self.step([listener])
                listener.feed_pcm(audio.pcm[start : start + _FILE_CHUNK_SECONDS * RATE])
        return listener
