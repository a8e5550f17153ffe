"""Sends the packets of all calls from one timer: a task for each call would cost more than the server."""

import asyncio
import itertools
import time
from collections.abc import Callable

from hearline.gateway.loadtest.clips import Clip

# Real callers do not all send at the same instant.
_GROUPS = 5


class Playing:
    """One clip on its way, with the times at which its two telling packets were sent."""

    __slots__ = ("_next", "_send", "began", "clip", "ended")

    def __init__(self, clip: Clip, send: Callable[[bytes], None]) -> None:
        self.clip, self._send, self._next = clip, send, 0
        self.began: float | None = None
        self.ended: float | None = None

    def send_next(self) -> bool:
        clip, index = self.clip, self._next
        self._next += 1
        if index == clip.began:
            self.began = time.monotonic()
        if index == clip.ended:
            self.ended = time.monotonic()
        payload = clip.payloads[index] if index < len(clip.payloads) else clip.silence
        if payload is None:
            return False
        self._send(payload)
        return True


class Pacer:
    def __init__(self, packet_seconds: float) -> None:
        self.packets = 0
        self.delays: list[float] = []
        """How late each round of packets was."""
        self._step = packet_seconds / _GROUPS
        self._groups: list[set[Playing]] = [set() for _ in range(_GROUPS)]

    def start(self, playing: Playing) -> None:
        min(self._groups, key=len).add(playing)

    def stop(self, playing: Playing) -> None:
        for group in self._groups:
            group.discard(playing)

    async def run(self) -> None:
        due = time.monotonic()
        for group in itertools.cycle(self._groups):
            self.delays.append(max(time.monotonic() - due, 0.0))
            self.packets += sum([playing.send_next() for playing in group])
            due += self._step
            await asyncio.sleep(due - time.monotonic())
