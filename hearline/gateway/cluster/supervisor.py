"""The process that clients talk to: it shares out the calls, and replaces a worker that ends."""

import asyncio
import contextlib
import itertools
import logging
import time
from collections import Counter
from collections.abc import Awaitable, Callable
from dataclasses import replace
from typing import TypeVar

from hearline.errors import HearlineError
from hearline.gateway.calls.admission import STOPPING, AdmissionControl, Capacity, room_under_limit
from hearline.gateway.calls.context import codecs_of
from hearline.gateway.calls.mrcp_server import MrcpServer, SocketConnection
from hearline.gateway.cluster.interfaces import Status, WorkerSide
from hearline.gateway.cluster.launching import Launched, fork_worker, spawn_worker
from hearline.gateway.cluster.relay import RelayedCall, RelayedChannel
from hearline.gateway.cluster.rpc import RpcClosed
from hearline.gateway.cluster.standby import stand_by
from hearline.gateway.cluster.worker_handle import NO_WORKER, WorkerHandle
from hearline.gateway.config.settings import Settings
from hearline.gateway.monitoring.metrics import Counts
from hearline.gateway.monitoring.overview import LISTED_LIVE_CALLS, CallList
from hearline.gateway.sdp import offer_answer
from hearline.gateway.sdp.description import SessionDescription
from hearline.gateway.server.garbage_collection import end_loading
from hearline.gateway.server.listeners import Listeners
from hearline.gateway.server.warm_up.serving import load_for_serving
from hearline.gateway.sip.application import Call

log = logging.getLogger(__name__)

_ANSWER_SECONDS = 1.0  # for a worker's figures; one that is stuck must not hold up those of the rest
_LONGEST_PAUSE = 30.0
_STEADY_SECONDS = 10.0

_Value = TypeVar("_Value")


class Supervisor(Listeners):
    """The SIP layer's Application."""

    def __init__(self, settings: Settings) -> None:
        """Blocks while the model loads, and forks: make it before the event loop or any thread."""
        super().__init__(settings)
        self.connections: dict[int, SocketConnection] = {}
        self._addresses = self._claim()
        self._codecs = codecs_of(settings)
        self._gate = AdmissionControl(settings.limits)
        self._posts: dict[int, WorkerHandle] = {}
        self._keepers: list[asyncio.Task[None]] = []
        self._channels: dict[str, RelayedChannel] = {}
        self._call_numbers = itertools.count()
        self._past_counts: Counts = Counter()
        self._closed = False
        self._first: list[Launched] = []
        loaded = load_for_serving(settings)
        self._backlog = loaded.backlog
        end_loading()  # Or a collection in a worker would write to, and so copy, the pages that they share.
        for _ in range(settings.workers):
            not_its = [*self._mrcp_listeners.values(), *(each.end for each in self._first)]
            self._first.append(fork_worker(self._http_listener, loaded, not_its))

    async def drain(self) -> None:
        self._closed = True
        draining = [post.link.ask(WorkerSide.drain) for post in self._running()]
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(self.settings.limits.drain_seconds):
                await asyncio.gather(*draining, return_exceptions=True)

    def capabilities(self, local_host: str) -> SessionDescription:
        self._gate.check(self.room())
        has_tls = bool(self._addresses.fingerprint)
        return offer_answer.capabilities(local_host, self._codecs, has_tls, self.settings.rtp.redundancy)

    def open_call(self, call: Call) -> RelayedCall:
        self._gate.admit(self.room())
        number = next(self._call_numbers)
        with_room = [post for post in self._posts.values() if post.own_room.calls > 0]
        # Equals take turns, so that every worker keeps the grammars in use compiled.
        turn = number % len(with_room)
        post = min(with_room[turn:] + with_room[:turn], key=lambda each: len(each.calls))
        post.calls[number] = call
        return RelayedCall(number, call, post.link, self._channels, lambda: post.calls.pop(number))

    def room(self) -> Capacity:
        if self._closed:
            return STOPPING
        rooms = [post.own_room for post in self._posts.values()]
        bound = next((room.bound for room in rooms if room not in (NO_WORKER, STOPPING)), NO_WORKER.bound)
        calls = sum(len(post.calls) for post in self._posts.values())
        together = Capacity(sum(max(room.calls, 0) for room in rooms), bound)
        return min(room_under_limit(self.settings.limits, calls), together, key=lambda room: room.calls)

    def has_http_worker(self) -> bool:
        return any(post.is_answering and post.status and post.status.accepts_http for post in self._running())

    async def call_list(self) -> CallList:
        lists, count = await self._ask_all(WorkerSide.call_list), self.settings.workers
        live, recent = [], []
        for post, found in lists.items():
            live += [replace(call, number=call.number * count + post.number) for call in found.live]
            recent += [replace(call, number=call.number * count + post.number) for call in found.recent]
        live.sort(key=lambda call: -call.started)
        recent.sort(key=lambda call: -(call.started + call.seconds))
        live_count = sum(len(post.calls) for post in self._posts.values())
        return CallList(live_count, live[:LISTED_LIVE_CALLS], recent[: self.settings.http.recent_calls])

    async def metrics(self) -> bytes:
        await self._ask_all(WorkerSide.report_now)
        readings = {post.number: post.status.reading for post in self._running() if post.status}
        return await self._expose(self._past_counts, dict(sorted(readings.items())), self.room())

    async def _start(self) -> None:
        if self._backlog:
            self._backlog.follow(self._open, load=False)
        self._control = MrcpServer(
            self.settings, lambda channel: self._channels.get(channel.lower()), self._tell_of_connection
        )
        self._open.push_async_callback(self._dismiss_workers)
        posts = [await self._link_to(number, process) for number, process in enumerate(self._first, 1)]
        await _all_or_first_error([self._start_worker(post) for post in posts])
        await self._serve_calls(self)
        await _all_or_first_error([post.link.ask(WorkerSide.serve_http) for post in posts])
        self._keepers = [asyncio.create_task(self._keep_filled(post)) for post in posts]
        self._keepers.append(asyncio.create_task(stand_by(self, self._http_listener)))

    def count_objects(self) -> Counter[str]:
        return sum((status.count_objects for status in self._statuses()), Counter())

    def _reap(self) -> None:
        for post in self._posts.values():
            if post.is_stuck():
                log.error("worker %d has stopped answering, and is killed", post.number)
                post.process.child.kill()
        self._control.reap(time.monotonic(), [span for status in self._statuses() for span in status.awaited])
        self._gate.log_refusals()

    def _running(self) -> list[WorkerHandle]:
        return [post for post in self._posts.values() if post.status]

    def _statuses(self) -> list[Status]:
        return [post.status for post in self._posts.values() if post.status]

    async def _ask_all(self, method: Callable[[WorkerSide], _Value]) -> dict[WorkerHandle, _Value]:
        """The answers that come in time."""
        asked = {post: post.link.ask(method) for post in self._running() if post.is_answering}
        if asked:
            await asyncio.wait(asked.values(), timeout=_ANSWER_SECONDS)
        done = {post: answer for post, answer in asked.items() if answer.done() or not answer.cancel()}
        return {post: answer.result() for post, answer in done.items() if not answer.exception()}

    def _tell_of_connection(self, connection: SocketConnection, is_open: bool) -> None:
        """Every worker is told, since it shows only later whose channels a connection carries."""
        if is_open:
            self.connections[connection.number] = connection
        else:
            del self.connections[connection.number]
        for post in self._posts.values():
            _tell(post, connection, is_open)

    async def _link_to(self, number: int, process: Launched) -> WorkerHandle:
        post = WorkerHandle(number, process, self)
        await post.link.open(process.end)
        self._posts[number] = post
        for connection in self.connections.values():
            _tell(post, connection, True)
        return post

    async def _start_worker(self, post: WorkerHandle) -> None:
        own = self.settings.for_worker(post.number)
        self.dial_in_users = await post.link.ask(WorkerSide.start, post.number, own, self._addresses)
        await post.link.ask(WorkerSide.report_now)
        log.info(
            "worker %d is process %d, with RTP %d-%d", post.number, post.process.child.pid, *own.rtp_ports
        )

    async def _keep_filled(self, post: WorkerHandle) -> None:
        """Whenever this worker ends, starts another in its place."""
        number, pause = post.number, 0.0
        while True:
            since = time.monotonic()
            await post.lost.wait()
            await self._clear(post)
            # One that fails at once, as on a flow that no longer reads, must not take a core with its tries.
            pause = 0.0 if time.monotonic() - since > _STEADY_SECONDS else pause
            while True:
                await asyncio.sleep(pause)
                pause = min(2 * pause + 0.25, _LONGEST_PAUSE)
                if self._closed:
                    return
                try:
                    post = await self._link_to(number, spawn_worker(self._http_listener))
                    break
                except OSError as error:
                    log.error("worker %d cannot be started: %s", number, error)
            try:
                await self._start_worker(post)
                await post.link.ask(WorkerSide.serve_http)
            except HearlineError as error:
                if not isinstance(error, RpcClosed):
                    log.error("worker %d cannot start: %s", number, error)
                post.link.close()

    async def _clear(self, post: WorkerHandle) -> None:
        status, post.status, calls = post.status, None, list(post.calls.values())
        self._past_counts.update(status.reading.counts if status else {})
        self._past_counts["worker_restarts",] += not self._closed
        for call in calls:
            log.warning(
                "call %s: hanging up: its worker has ended", call.call_id, extra={"call_id": call.call_id}
            )
            call.hang_up("its worker has ended")
        how = await post.process.wait()
        del self._posts[post.number]
        level = logging.INFO if status and status.room == STOPPING and not calls else logging.ERROR
        log.log(
            level,
            "worker %d (process %d) %s; it had %d calls",
            post.number,
            post.process.child.pid,
            how,
            len(calls),
        )

    async def _dismiss_workers(self) -> None:
        for keeper in self._keepers:
            keeper.cancel()
        await asyncio.gather(*self._keepers, return_exceptions=True)
        for post in self._posts.values():
            post.link.close()
        await asyncio.gather(*(post.process.wait() for post in self._posts.values()))
        self._posts.clear()


def _tell(post: WorkerHandle, connection: SocketConnection, is_open: bool) -> None:
    if is_open:
        facts = connection.number, connection.host, connection.secure, connection.opened
        post.link.tell(WorkerSide.connection_opened, *facts)
    else:
        post.link.tell(WorkerSide.connection_closed, connection.number)


async def _all_or_first_error(steps: list[Awaitable[None]]) -> None:
    """Waits for all even if one fails, as they all do on a bad setting."""
    for outcome in await asyncio.gather(*steps, return_exceptions=True):
        if isinstance(outcome, BaseException):
            raise outcome
