"""Collects a channel's actions, and remembers who waits for each job."""

from collections.abc import Callable
from typing import Any, Literal, TypeVar, cast

from hearline.mrcp.actions import Action, Job, Send
from hearline.mrcp.messages import Event, Response

_Value = TypeVar("_Value")


class Outbox:
    def __init__(self) -> None:
        self._actions: list[Action] = []
        self._waiting: dict[Job[Any], Callable[[Any, float], None]] = {}

    @property
    def jobs_out(self) -> int:
        return len(self._waiting)

    def add(self, action: Action) -> None:
        self._actions.append(action)

    def send(self, message: Response | Event) -> None:
        self.add(Send(message))

    def run(
        self,
        kind: Literal["load", "interpret"],
        work: Callable[[], _Value],
        then: Callable[[_Value | Exception, float], None],
    ) -> None:
        job = Job(kind, work)
        self._waiting[job] = then
        self.add(job)

    def job_done(self, job: Job[_Value], now: float) -> None:
        if then := self._waiting.pop(job, None):
            then(job.error or cast(_Value, job.value), now)

    def forget_jobs(self) -> None:
        self._waiting.clear()

    def take(self) -> list[Action]:
        actions, self._actions = self._actions, []
        return actions
