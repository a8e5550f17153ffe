"""One recognition in progress: audio goes in, and the recognizer steps it along with the others."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from hearline.codecs import Codec
from hearline.compiled import Floats, Pcm
from hearline.grammar import GARBAGE_TOKEN
from hearline.languages.language import Language
from hearline.recognizer.bundle import ModelSettings, Timing
from hearline.recognizer.hybrid.acoustics import CallState, silent_frame
from hearline.recognizer.hybrid.background import faint_level
from hearline.recognizer.hybrid.competitors import CompetitorSearch
from hearline.recognizer.hybrid.confidence import SearchResult, rate
from hearline.recognizer.hybrid.decoder import SearchOptions
from hearline.recognizer.hybrid.endpoint import Endpointer
from hearline.recognizer.hybrid.foreground import Foreground
from hearline.recognizer.hybrid.gaps import Gaps
from hearline.recognizer.hybrid.gate import is_closed
from hearline.recognizer.hybrid.search import Search
from hearline.recognizer.hybrid.tasks import HybridTask
from hearline.recognizer.interface import MAX_N_BEST, ListenOptions
from hearline.recognizer.results import Hypothesis, Loudness, Match, Progress
from hearline.transcode.front_end import FrontEnd
from hearline.transcode.mel import HOP, RATE, MelAnalysis
from hearline.transcode.methods import Concealment
from hearline.transcode.reliability import Reliability

_SPARE_SENTENCES = 12
"""Competitors set the confidence, and take over from a sentence that its tags veto."""
_DEEPEST_STATE = 24
_SHORT_FRAMES = 70
"""Of speech. In more than this, misfit alone shows that the caller has left the grammar."""
_RUN_UP_FRAMES = 25
"""Searched before the start of speech, since a weak first word may not count as that."""
_CLOSING_FRAMES = 4
_SETTLED_FRAMES = 10
_NARROW = 0.25
"""As `speed_vs_accuracy`."""


def search_options(options: ListenOptions, task: HybridTask) -> SearchOptions:
    usual, width = SearchOptions(), options.speed_vs_accuracy - 0.5
    if task.graph.mixed:
        # The network is less sure of other languages, and a second pass only chooses among the runners-up.
        usual = replace(
            usual, beam=usual.beam * (2 if options.n_best == 1 else 1), lattice_beam=2 * usual.lattice_beam
        )
    insistence = 10 if options.insistent else 1
    # The runners-up to clear speech lie far behind it.
    beam = usual.beam * 3**width * (1 if options.n_best == 1 else 4) * insistence
    return SearchOptions(
        beam=beam,
        max_active=round(usual.max_active * 25**width * insistence),
        # Several sentences may have one meaning, and count as one.
        per_state=min(usual.per_state * options.n_best, _DEEPEST_STATE),
        lattice_beam=usual.lattice_beam if options.n_best == 1 else beam,
    )


def stacked(cepstra: Floats, timing: Timing) -> Floats:
    """The network inputs that lie whole within some contiguous frames. The rows overlap in memory."""
    count = max((len(cepstra) - timing.stack) // timing.stride + 1, 0)
    width, size = cepstra.shape[1], cepstra.itemsize
    return np.ndarray(
        (count, timing.stack * width), np.float32, cepstra, 0, (timing.stride * width * size, size)
    )


class HybridStream:
    def __init__(
        self,
        settings: ModelSettings,
        analysis: MelAnalysis,
        state: CallState,
        competitors: Callable[[Language | None], CompetitorSearch],
        task: HybridTask,
        options: ListenOptions,
    ) -> None:
        self._front_end = FrontEnd(analysis, options.features, options.methods)
        self.network_state = state
        self.tap: Callable[[Floats], None] | None = None
        """Is shown the rows of search scores as they come, with every voice in them."""
        self._settings, self._options, self._timing, self._task = settings, options, settings.timing, task
        self._frame_seconds = self._timing.stride * HOP / RATE
        self._silence = silent_frame(settings, analysis.silence)
        weighted = options.methods.concealment == Concealment.WEIGHTED
        self._reliability = Reliability(self._timing.look_ahead) if weighted else None
        # The first input is centred on the first frame.
        self._cepstra = self._silence[None].repeat(self._timing.stack // 2, axis=0)
        self._losses = np.zeros(0, np.float32)
        """For weighted Viterbi: of the frames from the middle of the next input on."""
        self._gaps, self._competitors = Gaps(), competitors
        self._foreground = Foreground(self._timing, options.sensitivity, options.caller_level)
        self._faint_below = faint_level(options.sensitivity, options.caller_level)
        self._frames = self._padding = 0
        self._transcribes = task.transcribes
        self._start_over()

    def _start_over(self) -> None:
        self._endpointer = Endpointer(self._options.sensitivity, self._foreground.first)
        self._search: Search | None = None
        self._paused_when_whole = False
        self._rated: tuple[int, float] | None = None
        """The frame at which faint speech last paused, and its confidence there."""

    def feed_payload(self, codec: Codec, payload: bytes) -> None:
        self._front_end.feed_payload(codec, payload)

    def feed_pcm(self, pcm: Pcm) -> None:
        self._front_end.feed_pcm(pcm)

    def feed_loss(self, samples: int) -> None:
        self._front_end.feed_loss(samples)

    def feed_silence(self, samples: int) -> None:
        self._front_end.feed_silence(samples)

    def pass_over(self) -> None:
        self._foreground.pass_over()
        self._start_over()
        self._follow(self._foreground.first)

    def narrow(self) -> None:
        width = min(self._options.speed_vs_accuracy, _NARROW)
        self._options = replace(self._options, speed_vs_accuracy=width)
        if self._search:
            self._search.set_beams(search_options(self._options, self._task))

    def mark_lost(self, samples: int) -> None:
        self._add_frames()
        self._gaps.add_earlier(samples // HOP)

    def end_input(self) -> None:
        """Adds the silence that brings the last of the audio through the look-ahead."""
        if self._has_searched_all_speech():
            return
        self._front_end.flush()
        self._padding = self._timing.look_ahead + _CLOSING_FRAMES
        self._add_frames()
        closing = self._silence[None].repeat(self._padding * self._timing.stride, axis=0)
        self._cepstra = np.concatenate([self._cepstra, closing])
        self._losses = np.concatenate([self._losses, np.zeros(len(closing), np.float32)])

    def _has_searched_all_speech(self) -> bool:
        """As after a timeout: the search is past a whole sentence, and the look-ahead holds only pause."""
        if self.tap or len(self.inputs()) or not self.heard_speech:
            return False
        pause = self._frames - self._timing.onset_lead - self._endpointer.end
        return pause >= _SETTLED_FRAMES and self._match().is_whole

    def _add_frames(self) -> None:
        frames = self._front_end.take_marked()
        self._gaps.add(frames[:, -1])
        if self._reliability:
            self._losses = np.concatenate([self._losses, frames[:, -1]])
        self._cepstra = np.concatenate([self._cepstra, frames[:, : len(self._silence)]])

    def inputs(self) -> Floats:
        """The network inputs that are ready, one a row.

        They stay until `advance` has had them, so a batch that another call breaks loses nothing of this one.
        """
        self._add_frames()
        return stacked(self._cepstra, self._timing)

    def advance(self, scores: Floats, onsets: Floats, levels: Floats, state: CallState) -> None:
        stride, first = self._timing.stride, self._frames
        if self._reliability:
            scores = scores * self._reliability.weights(self._losses[::stride][: len(scores)])[:, None]
            self._losses = self._losses[len(scores) * stride :]
        if self.tap:
            self.tap(scores)
        self._cepstra = self._cepstra[len(scores) * stride :]
        self.network_state = state
        self._frames += len(scores)
        if self._foreground.add(scores, onsets, levels, self.heard_speech):
            self._start_over()
            first = self._foreground.first
        self._follow(first)

    def _follow(self, frame: int) -> None:
        """Each pause is looked at as it ends, however the audio was cut. The search is still in it."""
        endpointer, told = self._endpointer, self._timing.onset_lead + 1
        while frame < self._frames:
            frame += endpointer.advance(*self._foreground.onsets(frame), told)
            if endpointer.start is not None:
                self._keep_up(frame)
                if endpointer.resumed:
                    self._paused_when_whole |= self._match().is_whole

    def _origin(self) -> int:
        return max((self._endpointer.start or 0) - _RUN_UP_FRAMES, self._foreground.first)

    def _keep_up(self, frame: int) -> None:
        self._search_to(frame)

    def _search_to(self, frame: int) -> Search:
        if self._search is None:
            origin = self._origin()
            self._search = Search(
                self._settings, self._task, search_options(self._options, self._task), origin
            )
        if self._search.end < frame:
            self._search.advance(self._foreground.scores(self._search.end, frame))
        return self._search

    @property
    def heard_speech(self) -> bool:
        return self._endpointer.start is not None

    @property
    def progress(self) -> Progress:
        endpointer, timing = self._endpointer, self._timing
        heard, steady = self._frames * self._frame_seconds, is_closed(self.network_state.gate)
        if endpointer.start is None:
            untold = (timing.look_ahead - timing.onset_lead) * self._frame_seconds
            return Progress(heard, untold=untold, steady=steady)
        start = self._seconds(endpointer.start + timing.onset_lead)
        silence, untold = heard - self._seconds(endpointer.end + timing.onset_lead), 0.0
        # A silence is told once the search has reached it, so that `match` is about the whole of the speech.
        if self._frames - timing.onset_lead <= endpointer.end:
            silence, untold = 0.0, silence
        elif rising := self._foreground.rising_frames:
            # The network has yet to say whether that is speech.
            untold = min(rising * self._frame_seconds, silence / 2)
            silence -= untold
        level, longest_pause = self._foreground.level, endpointer.longest_pause * self._frame_seconds
        progress = Progress(
            heard,
            start,
            silence,
            self._match(),
            untold,
            self._paused_when_whole,
            longest_pause,
            level,
            steady=steady,
        )
        return self._as_faint(progress) if level < self._faint_below else progress

    def _match(self) -> Match:
        match = self._search.match(self._endpointer.speech_frames) if self._search else Match.NONE
        return Match.EXTENSIBLE if self._transcribes and not match.is_whole else match

    def _as_faint(self, progress: Progress) -> Progress:
        if self._search is None or progress.match is Match.NONE:
            return replace(progress, faint=True)
        frames = self._endpointer.speech_frames
        promising = self._search.is_promising(frames) or (self._transcribes and frames >= _SETTLED_FRAMES)
        if not (progress.silence and progress.match.is_whole):
            return replace(progress, faint=True, promising=promising)
        if self._rated is None or self._rated[0] != self._endpointer.end:
            by_sound = {each.sound: each.confidence for each in reversed(self.hypotheses())}
            self._rated = self._endpointer.end, sum(by_sound.values())
        return replace(progress, faint=True, promising=promising, confidence=self._rated[1])

    def loudness(self) -> Loudness:
        return Loudness(*self._foreground.loudness(), self._frame_seconds)

    def partial_words(self) -> list[str]:
        return self._search.leading_words() if self._search and self.heard_speech else []

    def _seconds(self, frame: int) -> float:
        """The time in the audio of a frame of the network's output."""
        return (
            min(max(frame - self._timing.look_ahead, 0), self._frames - self._padding) * self._frame_seconds
        )

    def search_result(self) -> SearchResult | None:
        """None if no sentence was found. Where no speech was heard, the last seconds are searched."""
        search, frames = self._search_to(self._frames), self._endpointer.speech_frames
        found = search.result(min(self._options.n_best, MAX_N_BEST) + _SPARE_SENTENCES, frames)
        if not found or frames >= _SHORT_FRAMES or search.origin < self._foreground.first:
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
