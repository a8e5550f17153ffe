"""One recognition in progress: audio goes in, and the recognizer steps it along with the others."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hearline.codecs import Codec
from hearline.compiled import Floats, Pcm
from hearline.grammar import GARBAGE_TOKEN
from hearline.languages.language import Language
from hearline.recognizer.bundle import ModelSettings
from hearline.recognizer.hybrid.acoustics import NetworkState
from hearline.recognizer.hybrid.background import faint_level
from hearline.recognizer.hybrid.batch import inputs_ready
from hearline.recognizer.hybrid.competitors import CompetitorSearch
from hearline.recognizer.hybrid.confidence import SearchResult, rate
from hearline.recognizer.hybrid.decoder import MATCHES, scratch
from hearline.recognizer.hybrid.endpoint import new_endpointer
from hearline.recognizer.hybrid.foreground import Foreground
from hearline.recognizer.hybrid.gaps import Gaps
from hearline.recognizer.hybrid.gate import is_closed
from hearline.recognizer.hybrid.search import Search, search_options
from hearline.recognizer.hybrid.stream_state import STREAM, Event, follow
from hearline.recognizer.hybrid.tasks import HybridTask
from hearline.recognizer.interface import MAX_N_BEST, ListenOptions
from hearline.recognizer.results import Hypothesis, Loudness, Match, Progress
from hearline.structures import Structure
from hearline.transcode.front_end import FrontEnd
from hearline.transcode.mel import HOP, RATE, MelAnalysis
from hearline.transcode.methods import Concealment
from hearline.transcode.reliability import Reliability
from hearline.transcode.signal_buffer import SignalBuffer

_SPARE_SENTENCES = 12
"""Competitors set the confidence, and take over from a sentence that its tags veto."""
_SHORT_FRAMES = 70
"""Of speech. In more than this, misfit alone shows that the caller has left the grammar."""
_RUN_UP_FRAMES = 25
"""Searched before the start of speech, since a weak first word may not count as that."""
_CLOSING_FRAMES = 4
_SETTLED_FRAMES = 10
_NARROW = 0.25
"""As `speed_vs_accuracy`."""


class IdleLine(NamedTuple):
    """What a call is taken to have had before it begins."""

    network: NetworkState
    gate: Floats


class HybridStream(Structure):
    """Kernels step it by its address, and leave it the events of stream_state.py."""

    def __init__(
        self,
        settings: ModelSettings,
        analysis: MelAnalysis,
        idle: IdleLine,
        competitors: Callable[[Language | None], CompetitorSearch],
        task: HybridTask,
        options: ListenOptions,
    ) -> None:
        super().__init__(STREAM)
        self._front_end = FrontEnd(analysis, options.features, options.methods)
        self._signal: SignalBuffer | None = None
        self._settings, self._options, self._timing, self._task = settings, options, settings.timing, task
        self._frame_seconds = self._timing.stride * HOP / RATE
        self.network_state, self._gate = idle.network.copy(), idle.gate.copy()
        self.point("history", self.network_state.history)
        self.point("delayed", self.network_state.delayed)
        self.point("gate", self._gate)
        self._tap: Callable[[Floats], None] | None = None
        weighted = options.methods.concealment == Concealment.WEIGHTED
        self._reliability = Reliability(self._timing.look_ahead) if weighted else None
        self._losses = np.zeros(0, np.float32)
        """For weighted Viterbi: of the frames from the middle of the next input on."""
        self._silence = analysis.marked_silence[None]
        # The first input is centred on the first frame.
        self._cepstra = self._silence.repeat(self._timing.stack, axis=0)
        self.point("cepstra", self._cepstra)
        fields = self.fields
        fields.end_cepstrum = self._timing.stack // 2
        fields.shows_rows, fields.transcribes = weighted, task.transcribes
        self._gaps, self._competitors = Gaps(), competitors
        self._foreground = Foreground(self._timing, options.sensitivity, options.caller_level)
        self.link("foreground", self._foreground)
        self._rows = self._foreground.fields
        self._faint_below = faint_level(options.sensitivity, options.caller_level)
        self._padding = 0
        self._start_over()

    def _start_over(self) -> None:
        first, fields = self._rows.first, self.fields
        endpointer = new_endpointer(self._options.sensitivity, first, self._timing.onset_lead + 1)
        self.link("endpoint", endpointer)
        self._endpointer = endpointer.fields
        self._search: Search | None = None
        self.link("search", None)
        fields.searched, fields.is_stale, fields.paused_when_whole = 0, False, False
        self._rated: tuple[int, float] | None = None
        """The frame at which faint speech last paused, and its confidence there."""

    def tap(self, show: Callable[[Floats], None]) -> None:
        """`show` gets the rows of search scores as they come, with every voice in them."""
        self._tap, self.fields.shows_rows, self.fields.shown = show, True, self._frames

    def feed_payload(self, codec: Codec, payload: bytes) -> None:
        self._front_end.feed_payload(codec, payload)
        self._note_audio()

    def feed_pcm(self, pcm: Pcm) -> None:
        self._front_end.feed_pcm(pcm)
        self._note_audio()

    def feed_loss(self, samples: int) -> None:
        self._front_end.feed_loss(samples)
        self._note_audio()

    def feed_silence(self, samples: int) -> None:
        self._front_end.feed_silence(samples)
        self._note_audio()

    def _note_audio(self) -> None:
        signal = None if self._reliability else self._front_end.plain_signal
        if signal is None or signal is not self._signal:
            self._signal, self.fields.has_audio = signal, signal is None
            self.link("signal", signal)

    def feed_scores(self, scores: Floats, onsets: Floats, levels: Floats) -> None:
        """In place of audio: rows that the network gave earlier. They are searched at once."""
        self._foreground.add(scores, onsets, levels, self.heard_speech)
        self._follow()

    def pass_over(self) -> None:
        self._foreground.pass_over()
        self._start_over()
        self._follow()

    def narrow(self) -> None:
        width = min(self._options.speed_vs_accuracy, _NARROW)
        self._options = replace(self._options, speed_vs_accuracy=width)
        if self._search:
            self._search.set_beams(search_options(self._options, self._task))

    def mark_lost(self, samples: int) -> None:
        self._analyse()
        self._gaps.add_span(self.fields.analysed - samples // HOP, self.fields.analysed)

    def end_input(self) -> bool:
        """Adds the silence that brings the last of the audio through the look-ahead, if that is needed."""
        if self._has_searched_all_speech():
            return False
        self._front_end.flush()
        self._padding = self._timing.look_ahead + _CLOSING_FRAMES
        self._analyse()
        self._add_cepstra(self._silence.repeat(self._padding * self._timing.stride, axis=0))
        return True

    def _has_searched_all_speech(self) -> bool:
        """As after a timeout: the search is past a whole sentence, and the look-ahead holds only pause."""
        if self.fields.has_audio:
            self._analyse()
        if self.has_input or self._tap or self.fields.event or not self.heard_speech:
            return False
        pause = self._frames - self._timing.onset_lead - self._endpointer.end
        return bool(pause >= _SETTLED_FRAMES and MATCHES[self.fields.match].is_whole)

    def _analyse(self) -> None:
        frames, fields = self._front_end.take_marked(), self.fields
        self._gaps.add(frames[:, -1], fields.analysed)
        fields.analysed += len(frames)
        self._add_cepstra(frames)
        self._note_audio()
        fields.has_audio = False

    def _add_cepstra(self, frames: Floats) -> None:
        fields = self.fields
        if self._reliability:
            self._losses = np.concatenate([self._losses, frames[:, -1]])
        kept = self._cepstra[fields.first_cepstrum : fields.end_cepstrum]
        # The kernel leaves frames here for the next input, however few there were.
        self._cepstra = np.concatenate([kept, frames, self._cepstra[: self._timing.stack]])
        self.point("cepstra", self._cepstra)
        fields.first_cepstrum, fields.end_cepstrum = 0, len(kept) + len(frames)

    @property
    def has_input(self) -> bool:
        """Whether a step would find any."""
        window, timing = self._settings.features.window, self._timing
        return bool(self.fields.has_audio or inputs_ready(self.address, window, timing.stack, timing.stride))

    def attend(self) -> None:
        """Does what the kernels have left."""
        fields = self.fields
        event = fields.event
        if event == Event.ANALYSE:
            self._analyse()
        elif event == Event.MAKE_ROOM:
            self._foreground.make_room(fields.wanted_rows, self.heard_speech)
        elif event:
            self._follow()
        fields.event = Event.NONE

    def _follow(self) -> None:
        while event := follow(self.address, scratch.weighted, scratch.fresh, scratch.heads):
            if event == Event.SEARCH:
                self._keep_up(self._endpointer.frame)
            elif event == Event.START_OVER:
                self._start_over()
            else:
                self._show_rows()

    def _show_rows(self) -> None:
        scores, stride = self._foreground.unweighted(self.fields.shown), self._timing.stride
        self.fields.shown = self._frames
        if self._reliability:
            scores *= self._reliability.weights(self._losses[::stride][: len(scores)])[:, None]
            self._losses = self._losses[len(scores) * stride :]
        if self._tap:
            self._tap(scores)

    def _origin(self) -> int:
        return int(max(self._endpointer.start - _RUN_UP_FRAMES, self._rows.first))

    def _keep_up(self, frame: int) -> None:
        """A new search is left to the kernel, which comes back if it cannot go on."""
        if self._search:
            self._search_to(frame)
            self.fields.searched = frame
        else:
            self._search_to(0)

    def _search_to(self, frame: int) -> Search:
        if self._search is None:
            options = search_options(self._options, self._task)
            self._search = Search(self._settings, self._task, options, self._origin())
            self.link("search", self._search)
        if self._search.end < frame:
            self._search.advance(self._foreground.scores(self._search.end, frame))
        return self._search

    @property
    def _frames(self) -> int:
        return int(self._rows.end)

    @property
    def heard_speech(self) -> bool:
        return bool(self._endpointer.start >= 0)

    @property
    def progress(self) -> Progress:
        endpointer, timing, scene = self._endpointer, self._timing, self._foreground.scene
        frames, seconds, lead = self._rows.end, self._frame_seconds, timing.onset_lead
        heard, steady = frames * seconds, is_closed(self._gate)
        if endpointer.start < 0:
            return Progress(heard, untold=(timing.look_ahead - lead) * seconds, steady=steady)
        silence, untold = heard - self._seconds(endpointer.end + lead), 0.0
        # A silence is told once the search has reached it, so that `match` is about the whole of the speech.
        if frames - lead <= endpointer.end:
            silence, untold = 0.0, silence
        elif scene.rising:
            # The network has yet to say whether that is speech.
            untold = min(scene.rising * seconds, silence / 2)
            silence -= untold
        progress = Progress(
            heard,
            self._seconds(endpointer.start + lead),
            silence,
            MATCHES[self.fields.match],
            untold,
            self.fields.paused_when_whole,
            endpointer.longest_pause * seconds,
            scene.level,
            steady=steady,
        )
        return self._as_faint(progress) if scene.level < self._faint_below else progress

    def _as_faint(self, progress: Progress) -> Progress:
        if self._search is None or progress.match is Match.NONE:
            return progress._replace(faint=True)
        frames = self._endpointer.speech_frames
        promising = self._search.is_promising(frames) or (
            self.fields.transcribes and frames >= _SETTLED_FRAMES
        )
        if not (progress.silence and progress.match.is_whole):
            return progress._replace(faint=True, promising=promising)
        if self._rated is None or self._rated[0] != self._endpointer.end:
            by_sound = {each.sound: each.confidence for each in reversed(self.hypotheses())}
            self._rated = self._endpointer.end, sum(by_sound.values())
        return progress._replace(faint=True, promising=promising, confidence=self._rated[1])

    def loudness(self) -> Loudness:
        return Loudness(*self._foreground.loudness(), self._frame_seconds)

    def partial_words(self) -> list[str]:
        return self._search.leading_words() if self._search and self.heard_speech else []

    def _seconds(self, frame: int) -> float:
        """The time in the audio of a frame of the network's output."""
        last = self._rows.end - self._padding
        return float(min(max(frame - self._timing.look_ahead, 0), last) * self._frame_seconds)

    def search_result(self) -> SearchResult | None:
        """None if no sentence was found. Where no speech was heard, the last seconds are searched."""
        search, frames = self._search_to(self._frames), self._endpointer.speech_frames
        found = search.result(min(self._options.n_best, MAX_N_BEST) + _SPARE_SENTENCES, frames)
        if not found or frames >= _SHORT_FRAMES or search.origin < self._rows.first:
            return found
        if any(word.word == GARBAGE_TOKEN for word in found.sentences[0].words):
            return found
        span = search.origin, search.end
        return self._competitors(self._task.language_of(found.sentences[0])).added_to(
            found, self._foreground.scores(*span), self._foreground.masked(*span)
        )

    def hypotheses(self) -> list[Hypothesis]:
        if (found := self.search_result()) is None:
            return []
        origin = self._search_to(self._frames).origin
        calibration = self._task.calibration_for(found.sentences[0])
        rated = rate(calibration, found, lambda frame: self._seconds(origin + frame))
        return self._gaps.discounted(rated)
