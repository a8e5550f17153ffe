"""Tells a channel's resource what happens, and carries out the actions that all resources share."""

import math
import time
from collections.abc import Callable
from copy import copy
from functools import partial
from typing import Any, Generic, TypeVar

from hearline.gateway.calls.binding import ConnectionBinding
from hearline.gateway.calls.context import CallContext
from hearline.gateway.jobs.thread_pool import abandoned_when
from hearline.gateway.media.stream import Listener, Stream
from hearline.gateway.monitoring.call_log import CallLog
from hearline.gateway.rtp.receiver import Statistics
from hearline.mrcp.actions import Action, Ended, Job, Send
from hearline.mrcp.resources import Resource
from hearline.mrcp.wire.messages import Request

Event = Callable[[], list[Action]]
"""A call of one of the resource's methods."""
_Resource = TypeVar("_Resource", bound=Resource)


class Channel(Listener, Generic[_Resource]):
    """A subclass for each kind of resource carries out that kind's own actions."""

    def __init__(
        self,
        resource: _Resource,
        secure: bool,
        local_host: str,
        context: CallContext,
        log: CallLog,
        crashed: Callable[[], None],
    ) -> None:
        super().__init__()
        self.identifier = resource.identifier
        self.binding = ConnectionBinding(secure, self.submit)
        self.observe: Callable[[Action], None] | None = None
        """For a client inside the server, which has no connection."""
        self.barge_in: Callable[[str], None] | None = None
        """Tells the session's synthesizer the Proxy-Sync-Id of each START-OF-INPUT."""
        self.used = time.monotonic()
        self._resource, self._context, self._log, self._crashed = resource, context, log, crashed
        self._local_host = local_host
        self._rtp_before = Statistics()
        """The stream's, when the request in hand came."""
        self._closed = False

    @property
    def busy(self) -> bool:
        return self._resource.busy

    def submit(self, request: Request) -> None:
        self.used = time.monotonic()
        if self.stream and not self.busy:
            self._rtp_before = copy(self.stream.fast_path.statistics)
        with self._context.scheduler.cpu_meter.serving():
            self._run(partial(self._resource.receive, request, self.used))
        self._log.tag = self._resource.logging_tag

    def attach(self, stream: Stream | None) -> None:
        if stream is not self.stream:
            self._context.scheduler.attach(self, stream)
            self._rtp_before = Statistics()

    def tick(self, now: float) -> None:
        self._run(partial(self._resource.tick, now))

    def close(self) -> None:
        self._run(self._resource.close)
        self._closed, self.observe, self.barge_in = True, None, None
        self._context.scheduler.set_busy(self, False)
        self.binding.close()
        self.attach(None)

    def _run(self, event: Event) -> None:
        """Every event goes through here, so a fault ends this call and no other."""
        if self._closed:
            return
        try:
            events = [event]
            for each in events:
                for action in each():
                    if self.observe:
                        self.observe(action)
                    if reply := self._perform(action):
                        events.append(reply)
            self._update_scheduler()
        except Exception:
            self._crashed()

    def _update_scheduler(self) -> None:
        scheduler, deadline = self._context.scheduler, self._resource.deadline
        self.deadline = math.inf if deadline is None else deadline
        if not (is_busy := self._resource.busy) and self in scheduler.busy:
            self.used = time.monotonic()
        scheduler.set_busy(self, is_busy)

    def _perform(self, action: Action) -> Event | None:
        """Gives what the resource must be told once the rest of its actions are done."""
        context = self._context
        match action:
            case Send(message):
                if self.binding.connection:
                    self.binding.connection.send(message)
                if self.barge_in and (sync_id := message.headers.get("Proxy-Sync-Id")):
                    self.barge_in(sync_id)
            case Ended():
                self._log.ended(action)
                context.metrics.ended(action)
            case Job(kind="load"):
                context.loaders.submit(partial(self._work, action), partial(self._job_done, action))
            case Job():
                context.scheduler.cpu_meter.start_job()
                context.interpreters.submit(partial(self._work, action), partial(self._job_done, action))
        return None

    def _work(self, job: Job[Any]) -> None:
        if not self._closed:
            with abandoned_when(lambda: self._closed):
                job.run()

    def _job_done(self, job: Job[Any]) -> None:
        if job.kind != "load":
            self._context.scheduler.cpu_meter.end_job()
        with self._context.scheduler.cpu_meter.serving():
            self._run(partial(self._resource.job_done, job, time.monotonic()))
