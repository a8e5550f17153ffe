"""What a worker asks of the supervisor, and tells it. Calls and connections are known by their numbers."""

from collections import Counter
from dataclasses import dataclass
from typing import Protocol

from hearline.gateway.monitoring.metrics import Reading
from hearline.gateway.monitoring.overview import Capacity, Overview
from hearline.mrcp.wire.messages import Event, Response


@dataclass(frozen=True, slots=True)
class Status:
    capacity: Capacity
    object_counts: Counter[str]
    awaited: list[tuple[float, float]]
    reading: Reading
    accepts_http: bool


class SupervisorSide(Overview, Protocol):
    def report(self, status: Status) -> None: ...

    def send(self, connection: int, message: Response | Event) -> None: ...

    async def acknowledged(self, call: int) -> None: ...

    async def transfer(self, call: int, target: str, timeout: float) -> int: ...

    def hang_up(self, call: int, cause: str) -> None: ...

    async def keep_waveform(self, name: str, data: bytes) -> None: ...

    async def read_waveform(self, name: str) -> bytes | None: ...
