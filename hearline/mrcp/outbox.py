"""Collects a channel's actions, and remembers who waits for each job."""

from collections import deque
from collections.abc import Callable
from typing import Any, TypeVar, cast

from hearline.mrcp.actions import Action, Job, JobKind, SaveRecording, Send, Waveform
from hearline.mrcp.wire.messages import Event, Request, Response

_Value = TypeVar("_Value")
_Then = Callable[[_Value | Exception, float], None]


class Outbox:
    def __init__(self) -> None:
        self.unanswered: Request | None = None
        """Responses keep the order of requests, so while this one waits for a job the rest must wait too."""
        self._actions: list[Action] = []
        self._saving: deque[Callable[[Waveform | None], None]] = deque()
        self._waiting: dict[Job[Any], Callable[[Any, float], None]] = {}

    @property
    def jobs_out(self) -> int:
        return len(self._waiting)

    def add(self, action: Action) -> None:
        self._actions.append(action)

    def send(self, message: Response | Event) -> None:
        self.add(Send(message))

    def run(self, kind: JobKind, work: Callable[[], _Value], then: _Then[_Value]) -> None:
        job = Job(kind, work)
        self._waiting[job] = then
        self.add(job)

    def answer_after(
        self, request: Request, kind: JobKind, work: Callable[[], _Value], then: _Then[_Value]
    ) -> None:
        """`then` is not called if the request has been answered otherwise in the meantime."""

        def done(value: _Value | Exception, now: float) -> None:
            if self.unanswered is request:
                self.unanswered = None
                then(value, now)

        self.unanswered = request
        self.run(kind, work, done)

    def save(self, action: SaveRecording, then: Callable[[Waveform | None], None]) -> None:
        self._saving.append(then)
        self.add(action)

    def recorded(self, waveform: Waveform | None) -> None:
        if self._saving:
            self._saving.popleft()(waveform)

    def job_done(self, job: Job[_Value], now: float) -> None:
        if then := self._waiting.pop(job, None):
            then(job.error or cast(_Value, job.value), now)

    def forget_jobs(self) -> None:
        self._waiting.clear()
        self._saving.clear()
        self.unanswered = None

    def take(self) -> list[Action]:
        actions, self._actions = self._actions, []
        return actions
