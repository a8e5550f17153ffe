"""The second pass of one live recognition. It starts in the caller's pause, and is dropped if they go on."""

from collections.abc import Sequence

from hearline.gateway.jobs.second_pass.pool import Outcome, SecondPassPool
from hearline.gateway.jobs.second_pass.request_queue import Request
from hearline.recognizer.interface import ListenOptions, RecognitionStream
from hearline.recognizer.recording import Recording
from hearline.recognizer.results import Hypothesis, Match, Progress
from hearline.recognizer.second_pass.interface import Speech
from hearline.recognizer.task import Task

_PAUSE, _PAUSE_IN_A_SENTENCE = 0.2, 0.5
_SAME_TIME = 0.05


class LiveSecondPass:
    """It belongs to one thread at a time, and never blocks."""

    def __init__(self, pool: SecondPassPool, task: Task, options: ListenOptions) -> None:
        self.pool, self._task, self._options = pool, task, options
        self.recording = Recording()
        """To be fed what the recognition is fed."""
        self._progress = Progress()
        self._paused: Progress | None = None
        """As it was in the pause that has been looked at."""
        self._request: Request | None = None
        pool.announce(task)

    @classmethod
    def open(cls, pool: SecondPassPool | None, task: Task, options: ListenOptions) -> "LiveSecondPass | None":
        """None where it could never be wanted, so that no audio is kept."""
        if pool and pool.may_hear(task) and options.wants_second_pass(task, ()):
            return cls(pool, task, options)
        return None

    def follow(self, stream: RecognitionStream, progress: Progress) -> None:
        self._progress = progress
        if self._paused and not _is_same_speech(self._paused, progress):
            self.drop()
        if progress.speech_start is None:
            return
        pause = _PAUSE_IN_A_SENTENCE if progress.match is Match.PARTIAL else _PAUSE
        may_be_input = not progress.faint or progress.promising or progress.confidence > 0
        if self._paused is None and progress.silence >= pause and may_be_input:
            self._paused = progress
            request = self._submit(stream.hypotheses())
            self._request = request if isinstance(request, Request) else None

    def drop(self) -> None:
        if self._request:
            self._request.future.cancel()
            self.pool.count("dropped")
        self._paused = self._request = None

    def finish(self, first: Sequence[Hypothesis], progress: Progress | None = None) -> Request | None:
        """What to wait for, if anything. `progress` is for an input that was cut off, and then flushed."""
        self._progress = progress or self._progress
        is_current = self._paused and _is_same_speech(self._paused, self._progress)
        if self._request and is_current and self._options.wants_second_pass(self._task, first):
            request, self._request = self._request, None
            return request
        self.drop()
        if isinstance(submitted := self._submit(first), Request):
            return submitted
        self.pool.count(submitted)
        return None

    def _submit(self, first: Sequence[Hypothesis]) -> Request | Outcome:
        if not self._options.wants_second_pass(self._task, first):
            return "not_needed"
        if (speech := Speech.of(self.recording.snapshot(), self._progress, first)) is None:
            return "not_needed"
        return self.pool.submit(speech, self._task, first, self._options.n_best, is_live=True)


def _is_same_speech(one: Progress, other: Progress) -> bool:
    moved = (one.heard - one.silence) - (other.heard - other.silence)
    return one.speech_start == other.speech_start and abs(moved) < _SAME_TIME
