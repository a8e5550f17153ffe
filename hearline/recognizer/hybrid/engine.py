"""The hybrid recognizer: batches many streams through the network, and hands each its scores."""

import threading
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
from hearline.recognizer.hybrid.acoustics import AcousticModel, silent_frame, stacked
from hearline.recognizer.hybrid.batch import (
    MOST_CALLS,
    MOST_INPUTS,
    deliver,
    follow_all,
    front_end_tables,
    gather,
    new_batch,
)
from hearline.recognizer.hybrid.competitors import CompetitorSearch
from hearline.recognizer.hybrid.confidence import SearchResult
from hearline.recognizer.hybrid.decoder import Decoder, SearchOptions, scratch
from hearline.recognizer.hybrid.endpoint import new_endpointer
from hearline.recognizer.hybrid.foreground import FOREGROUND
from hearline.recognizer.hybrid.gate import idle_gate
from hearline.recognizer.hybrid.hotword import HotwordStream
from hearline.recognizer.hybrid.levels import LevelMeter
from hearline.recognizer.hybrid.mixtures import mixer_for
from hearline.recognizer.hybrid.search_graph import SearchGraph
from hearline.recognizer.hybrid.stream import HybridStream, IdleLine
from hearline.recognizer.hybrid.stream_state import STREAM, follow
from hearline.recognizer.hybrid.tasks import HybridTask, TaskBuilder, languages_of, speaks
from hearline.recognizer.hybrid.token_passing import RUN, TOKEN, WORD_END, collect_word_ends
from hearline.recognizer.interface import ListenOptions, RecognitionStream, Recognizer
from hearline.recognizer.pronunciation import Pronouncer
from hearline.recognizer.results import Hypothesis
from hearline.recognizer.task import Task
from hearline.recognizer.topology import SCORE_COUNT
from hearline.structures import Structure
from hearline.transcode import front_end
from hearline.transcode.mel import BINS, HOP, RATE, MelAnalysis

_TIMED_FRAMES, _TIMED_RUNS = 300, 3


def one_word_grammar() -> ActiveGrammar:
    return ActiveGrammar("", load_grammar("#ABNF 1.0; language und; root $a; $a = one;"))


def warm_up_search(graph: SearchGraph) -> None:
    """`graph` is that of one grammar."""
    decoder = Decoder(graph, [0.0], SearchOptions(), 0.0)
    decoder.advance(np.zeros((1, SCORE_COUNT), np.float32))
    decoder.leader()
    decoder.sentences(1)
    stream, foreground = Structure(STREAM), Structure(FOREGROUND)
    stream.link("foreground", foreground)
    stream.link("endpoint", new_endpointer(0.5, 0, 1))
    room = scratch.weighted, scratch.fresh, scratch.heads
    follow(stream.address, *room)
    follow_all(np.array([stream.address], np.int64), np.zeros(2, np.int64), *room)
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
        silence = silent_frame(self.settings, self.analysis.silence)
        self._idle_line = IdleLine(self._acoustics.initial_state, idle_gate(self.settings.timing, silence))
        self._tables = front_end_tables(self.analysis, self.settings.timing)
        self._local = threading.local()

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
                stream.pass_over()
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
        return kind(self.settings, self.analysis, self._idle_line, self._competitors, task, options)

    def step(self, streams: Iterable[RecognitionStream]) -> None:
        """In as few runs of the network as fit. Python sees a stream only if it has an event."""
        waiting = list(dict.fromkeys(cast("Iterable[HybridStream]", streams)))
        while waiting:
            count, unfinished = self._run(waiting[:MOST_CALLS])
            waiting = waiting[count:] + unfinished

    def _run(self, streams: list[HybridStream]) -> tuple[int, list[HybridStream]]:
        """How many of the streams fitted in one run, and those of them that need another."""
        if (batch := getattr(self._local, "batch", None)) is None:
            batch = self._local.batch = new_batch(self.settings)
        calls = np.array([each.address for each in streams], np.int64)
        count = gather(calls, self._tables, batch)
        calls, starts = calls[:count], batch.starts[: count + 1]
        states = (each.network_state for each in streams[:count])
        scores, onsets = self._acoustics.hear(
            batch.passed[: starts[-1]], starts, batch.states[:count], states
        )
        deliver(calls, batch, scores, onsets, self._meter.measure(batch.inputs[: batch.firsts[count]]))
        places = follow_all(calls, batch.firsts, scratch.weighted, scratch.fresh, scratch.heads)
        unfinished = [streams[place] for place in calls[:places].tolist()]
        for stream in unfinished:
            stream.attend()
        return count, [each for each in unfinished if each.has_input]

    def network_outputs(self, cepstra: Floats) -> Floats:
        """For a whole recording's frames, with no loss. Row i is centred on frame i * stride."""
        timing, silence = self.settings.timing, silent_frame(self.settings, self.analysis.silence)
        count, before = -(-len(cepstra) // timing.stride) + timing.look_ahead, timing.stack // 2
        frames = np.tile(silence, (count * timing.stride + timing.stack, 1))
        frames[before : before + len(cepstra), : cepstra.shape[1]] = cepstra
        inputs, states = stacked(frames, timing)[:count], [self._acoustics.initial_state]
        parts = []
        for first in range(0, count, MOST_INPUTS):
            outputs, states = self._acoustics.run(inputs[None, first : first + MOST_INPUTS], states)
            parts.append(outputs[0])
        return np.concatenate(parts)[timing.look_ahead :]

    def finish(self, stream: RecognitionStream) -> list[Hypothesis]:
        assert isinstance(stream, HybridStream)
        if stream.end_input():
            self.step([stream])
        return stream.hypotheses()

    def search_result(self, audio: Audio, task: Task) -> tuple[SearchResult | None, bool]:
        """What the confidence of a recording is worked out from, and whether it had speech."""
        stream = self.hear(audio, task, ListenOptions())
        assert isinstance(stream, HybridStream)
        stream.end_input()
        self.step([stream])
        return stream.search_result(), stream.heard_speech
