"""What every resource's channel does: it takes requests in order, and has the methods of section 6.1."""

import re
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Iterable
from typing import Any, Generic, TypeVar

from hearline.mrcp.actions import Action, Ended, Job
from hearline.mrcp.causes import CompletionCause, Failure
from hearline.mrcp.headers import GenericParameters
from hearline.mrcp.outbox import Outbox
from hearline.mrcp.session import SessionParameters
from hearline.mrcp.wire.messages import IN_PROGRESS, Event, Headers, Request, Status

_Parameters = TypeVar("_Parameters", bound=GenericParameters)


class ResourceChannel(ABC, Generic[_Parameters]):
    """While a request waits for a job before its response, so many others, of so many bytes, may wait too."""

    def __init__(
        self,
        identifier: str,
        session: SessionParameters[_Parameters],
        error: CompletionCause,
        max_waiting: int,
        max_waiting_bytes: int,
    ) -> None:
        self.identifier = identifier
        self._session, self._error = session, error
        self._max_waiting, self._max_waiting_bytes = max_waiting, max_waiting_bytes
        self._outbox = Outbox()
        self._inbox: deque[Request] = deque()
        self._last_id = -1
        self._closed = False

    @property
    def logging_tag(self) -> str:
        return self._session.values.logging_tag

    def receive(self, request: Request, now: float) -> list[Action]:
        waiting_bytes = sum(len(waiting.body) for waiting in self._inbox)
        if self._closed:
            self._outbox.send(request.refuse(Status.NO_SUCH_RESOURCE, "the channel has been closed"))
        elif len(self._inbox) >= self._max_waiting or waiting_bytes > self._max_waiting_bytes:
            reason = f"{len(self._inbox)} requests already wait for an earlier one to be answered"
            self._outbox.send(request.refuse(Status.FAILED, reason, [self._error.header]))
        else:
            self._inbox.append(request)
        return self._settle(now)

    def job_done(self, job: Job[Any], now: float) -> list[Action]:
        self._outbox.job_done(job, now)
        return self._settle(now)

    def tick(self, now: float) -> list[Action]:
        return self._settle(now)

    def close(self) -> list[Action]:
        """The call is over. Nothing more is sent, but for a refusal of any further request."""
        self._closed = True
        self._inbox.clear()
        self._outbox.forget_jobs()
        self._abandon()
        return self._outbox.take()

    @abstractmethod
    def _handle(self, request: Request, now: float) -> bool:
        """False if the resource has no such method."""

    @abstractmethod
    def _step(self, now: float) -> bool:
        """Takes one step that needs nothing more from outside, if there is one."""

    @abstractmethod
    def _abandon(self) -> None:
        """Drops all that is in hand."""

    def _may_dispatch(self) -> bool:
        return self._outbox.unanswered is None

    def _settle(self, now: float) -> list[Action]:
        while True:
            if self._step(now):
                continue
            if not (self._inbox and self._may_dispatch()):
                return self._outbox.take()
            self._dispatch(self._inbox.popleft(), now)

    def _dispatch(self, request: Request, now: float) -> None:
        send = self._outbox.send
        if request.request_id <= self._last_id:
            send(request.refuse(Status.OUT_OF_ORDER, f"the request-id must be above {self._last_id}"))
            return
        self._last_id = request.request_id
        if request.method == "SET-PARAMS":
            send(self._session.set(request))
        elif request.method == "GET-PARAMS":
            send(self._session.get(request))
        elif not self._handle(request, now):
            reason = f"{request.method} is not a method of a {self._session.role}"
            send(request.refuse(Status.METHOD_NOT_ALLOWED, reason))

    def _refuse_in_this_state(self, request: Request, reason: str) -> None:
        self._outbox.send(request.refuse(Status.NOT_VALID_IN_THIS_STATE, reason))

    def _fail_request(self, request: Request, failure: Failure) -> None:
        headers = [failure.cause.header, *failure.uri_headers, *self._new_cookies()]
        self._outbox.send(request.refuse(Status.FAILED, failure.reason, headers))
        self._outbox.add(
            Ended(request.method, request.request_id, failure.cause, failure.reason, failed=True)
        )

    def _new_cookies(self) -> list[tuple[str, str]]:
        return self._session.cookies.headers(only_news=True)


def named_requests(request: Request) -> set[int]:
    listed = ",".join(request.headers.get_all("Active-Request-Id-List"))
    return {int(number) for number in re.findall(r"[0-9]{1,19}", listed)}


def request_list(requests: Iterable[Request]) -> list[tuple[str, str]]:
    """The header that names them; none if there are none."""
    listed = ",".join(str(request.request_id) for request in requests)
    return [("Active-Request-Id-List", listed)] if listed else []


def start_of_input(request: Request, *headers: tuple[str, str]) -> Event:
    sync_id = "Proxy-Sync-Id", f"{request.channel.partition('@')[0]}-{request.request_id}"
    return Event(
        "START-OF-INPUT", request.request_id, IN_PROGRESS, request.channel, Headers([*headers, sync_id])
    )
