"""What the supervisor and a worker ask of each other. Calls and connections are known by their numbers."""

from collections import Counter
from dataclasses import dataclass
from typing import Protocol

from hearline.gateway.config.settings import Settings
from hearline.gateway.monitoring.metrics import Reading
from hearline.gateway.monitoring.overview import CallList, Capacity, Overview
from hearline.gateway.sdp.description import SessionDescription
from hearline.gateway.server.worker import Addresses
from hearline.gateway.sip.application import EndReason
from hearline.mrcp.wire.messages import Request


@dataclass(frozen=True, slots=True)
class CallAttributes:
    """The attributes of the SIP layer's Call."""

    call_id: str
    user: str
    caller: str
    peer_host: str
    local_host: str
    transport: str
    first_offer: SessionDescription | None
    authenticated_user: str | None


@dataclass(frozen=True, slots=True)
class Status:
    capacity: Capacity
    object_counts: Counter[str]
    awaited: list[tuple[float, float]]
    reading: Reading
    accepts_http: bool


Negotiated = tuple[SessionDescription, list[str]]
"""Our SDP, and the identifiers of all the call's channels."""


class WorkerSide(Protocol):
    async def start(self, number: int, settings: Settings, addresses: Addresses) -> list[str]:
        """Gives the users that phones may dial."""

    async def serve_http(self) -> None: ...

    async def drain(self) -> None: ...

    def report_now(self) -> None: ...

    def call_list(self) -> CallList: ...

    def call_opened(self, call: int, attributes: CallAttributes) -> None: ...

    async def answer(self, call: int, offer: SessionDescription) -> Negotiated: ...

    async def offer(self, call: int) -> Negotiated: ...

    async def answered(self, call: int, answer: SessionDescription) -> list[str]: ...

    def info(self, call: int, content_type: str, body: bytes) -> None: ...

    def call_ended(self, call: int, reason: EndReason) -> None: ...

    def connection_opened(self, connection: int, host: str, secure: bool, opened: float) -> None: ...

    def request(self, connection: int, request: Request) -> bool:
        """Whether a channel has taken it. Either way the worker answers it."""

    def connection_closed(self, connection: int) -> None: ...


class SupervisorSide(Overview, Protocol):
    def report(self, status: Status) -> None: ...

    def send(self, connection: int, data: bytes) -> None: ...

    async def acknowledged(self, call: int) -> None: ...

    async def transfer(self, call: int, target: str, timeout: float) -> int: ...

    def hang_up(self, call: int, cause: str) -> None: ...

    async def keep_waveform(self, name: str, data: bytes) -> None: ...

    async def read_waveform(self, name: str) -> bytes | None: ...
