"""The hybrid recognizer: batches many streams through the network, and hands each its scores."""

import time
from collections.abc import Iterable, Sequence
from functools import cache
from pathlib import Path
from typing import cast

import numpy as np

from hearline.codecs import CODECS, Codec
from hearline.codecs.files import Audio
from hearline.compiled import Floats
from hearline.grammar import ActiveGrammar, load_grammar
from hearline.languages import find_language
from hearline.languages.language import Language
from hearline.recognizer.bundle import SHIPPED_MODEL, ModelSettings
from hearline.recognizer.checksums import verify_checksums
from hearline.recognizer.hybrid.acoustics import AcousticModel, silent_frame
from hearline.recognizer.hybrid.competitors import CompetitorSearch
from hearline.recognizer.hybrid.confidence import SearchResult
from hearline.recognizer.hybrid.decoder import Decoder, SearchOptions
from hearline.recognizer.hybrid.hotword import HotwordStream
from hearline.recognizer.hybrid.levels import LevelMeter
from hearline.recognizer.hybrid.mixtures import mixer_for
from hearline.recognizer.hybrid.search_graph import SearchGraph
from hearline.recognizer.hybrid.stream import HybridStream, stacked
from hearline.recognizer.hybrid.tasks import HybridTask, TaskBuilder, languages_of, speaks
from hearline.recognizer.hybrid.token_passing import RUN, TOKEN, WORD_END, collect_word_ends
from hearline.recognizer.interface import ListenOptions, RecognitionStream, Recognizer
from hearline.recognizer.pronunciation import Pronouncer
from hearline.recognizer.results import Hypothesis
from hearline.recognizer.task import Task
from hearline.recognizer.topology import SCORE_COUNT
from hearline.transcode import front_end
from hearline.transcode.mel import BINS, HOP, RATE, MelAnalysis

_BATCH_FRAMES = 256
"""Past this, a run's working set leaves the processor's cache."""
_TIMED_FRAMES, _TIMED_RUNS = 300, 3


def one_word_grammar() -> ActiveGrammar:
    return ActiveGrammar("", load_grammar("#ABNF 1.0; language und; root $a; $a = one;"))


def warm_up_search(graph: SearchGraph) -> None:
    """`graph` is that of one grammar."""
    decoder = Decoder(graph, [0.0], SearchOptions(), 0.0)
    decoder.advance(np.zeros((1, SCORE_COUNT), np.float32))
    decoder.leader()
    collect_word_ends(np.zeros(1, RUN), np.zeros(0, TOKEN), np.zeros(0, WORD_END))


class HybridRecognizer(Recognizer):
    def __init__(self, model_dir: Path | None = None) -> None:
        folder = model_dir or SHIPPED_MODEL
        self.settings = ModelSettings.load(folder)
        verify_checksums(folder, self.settings.log_priors)
        self.pronouncer = Pronouncer.load(folder, self.settings.language)
        self.languages = languages_of(self.settings)
        self.analysis = MelAnalysis(self.settings.features)
        self._acoustics = AcousticModel(folder, self.settings, self.analysis.silence)
        self._meter = LevelMeter(self.analysis, self.settings.timing.stack)
        self._tasks = TaskBuilder(self.settings, self.pronouncer)
        self._competitors = cache(self._competitors_in)

    def speaks(self, tag: str | None) -> bool:
        return speaks(self.settings, tag)

    def _competitors_in(self, language: Language | None) -> CompetitorSearch:
        pronouncer = self.pronouncer.for_language(language or self.pronouncer.language)
        return CompetitorSearch(pronouncer, self.settings.topology)

    def warm_up(self) -> None:
        front_end.warm_up(self.analysis)
        self.warm_up_for(CODECS.values(), [ListenOptions("decode"), ListenOptions("transcode")])

    def warm_up_for(self, codecs: Iterable[Codec], ways: Sequence[ListenOptions]) -> None:
        """As `warm_up`, leaving out other codecs, feature paths and methods."""
        self.pronouncer.warm_up()
        self.analysis.filtered(np.zeros((1, BINS), np.float32))
        task = self.prepare([one_word_grammar()])
        for codec in codecs:
            for options in ways:
                stream = self.open(task, options)
                stream.feed_payload(codec, b"")
                stream.feed_loss(RATE // 10)
                stream.feed_silence(RATE // 10)
                self.finish(stream)
        self.finish(self.open(task, ListenOptions(hotword=1.0)))
        warm_up_search(task.graph)

    def time_network(self) -> float:
        cepstra, times = np.tile(self.analysis.silence, (_TIMED_FRAMES, 1)), []
        for _ in range(_TIMED_RUNS):
            began = time.thread_time()
            self.network_outputs(cepstra)
            times.append(time.thread_time() - began)
        return min(times) / (_TIMED_FRAMES * HOP / RATE)

    def prepare(self, grammars: Sequence[ActiveGrammar], language: str | None = None) -> HybridTask:
        task = self._tasks.prepare(self._usable(grammars, language or self.settings.language))
        # They are built now, and not while a call waits for its result.
        for subtag in task.graph.mixed:
            mixer_for(subtag)
            self._competitors(find_language(subtag))
        return task

    def open(self, task: Task, options: ListenOptions) -> HybridStream:
        assert isinstance(task, HybridTask)
        self._competitors(None)
        kind = HybridStream if options.hotword is None else HotwordStream
        return kind(
            self.settings, self.analysis, self._acoustics.idle_state, self._competitors, task, options
        )

    def step(self, streams: Iterable[RecognitionStream]) -> None:
        """In as few runs of the network as fit."""
        batch: dict[HybridStream, Floats] = {}
        room = _BATCH_FRAMES
        for stream in cast("Iterable[HybridStream]", streams):
            inputs = stream.inputs()
            while len(inputs):
                if len(inputs) > room and batch:
                    self._run(batch)
                    batch, room = {}, _BATCH_FRAMES
                batch[stream], inputs = inputs[:room], inputs[room:]
                room -= len(batch[stream])
        if batch:
            self._run(batch)

    def _run(self, batch: dict[HybridStream, Floats]) -> None:
        inputs, lengths = np.concatenate(list(batch.values())), [len(each) for each in batch.values()]
        scores, onsets, states = self._acoustics.hear(inputs, lengths, [each.network_state for each in batch])
        levels, end = self._meter.measure(inputs), 0
        for stream, length, state in zip(batch, lengths, states, strict=True):
            start, end = end, end + length
            stream.advance(scores[start:end], onsets[start:end], levels[start:end], state)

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

    def finish(self, stream: RecognitionStream) -> list[Hypothesis]:
        assert isinstance(stream, HybridStream)
        stream.end_input()
        self.step([stream])
        return stream.hypotheses()

    def search_result(self, audio: Audio, task: Task) -> tuple[SearchResult | None, bool]:
        """What the confidence of a recording is worked out from, and whether it had speech."""
        stream = self.hear(audio, task, ListenOptions())
        assert isinstance(stream, HybridStream)
        stream.end_input()
        self.step([stream])
        return stream.search_result(), stream.heard_speech
