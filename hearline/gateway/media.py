"""The tick: read all RTP, then step every listening call in one batch."""

import asyncio
import selectors
import socket
import time
from collections.abc import Callable, Sequence
from itertools import dropwhile
from typing import TYPE_CHECKING

from hearline.gateway.load import Load
from hearline.gateway.network import plain_host
from hearline.gateway.rtp.items import Sound, Speech
from hearline.gateway.rtp.jitter import receive_stamped, stamp_arrivals
from hearline.gateway.rtp.ports import PortPair, PortPool
from hearline.gateway.rtp.receiver import Receiver
from hearline.recognizer.engine import Engine

if TYPE_CHECKING:
    from hearline.gateway.channel import Channel

TICK_SECONDS = 0.02
_MAX_DATAGRAM = 8192
_READ_SECONDS = 0.01  # a flood on one port gets no more of a tick than this
_CATCH_UP_SECONDS = 0.004  # nor does audio that is ahead of real time get more than this
_SIGNALLING_SHARE = 0.25  # of an overloaded tick's time, left to the rest of the event loop
# After the process was held up, a client on the same machine or link needs a moment to send what it owes.
_STALL_SECONDS = 0.15
_RECOVERY_SECONDS = 0.1


class Stream:
    """One audio line of a call: its ports, its receiver and the channels that hear it."""

    def __init__(self, ports: PortPair, receiver: Receiver, crashed: Callable[[], None]) -> None:
        self.ports = ports
        self.receiver = receiver
        self.crashed = crashed
        self.channels: list[Channel] = []
        self.on_hold = False
        self.unclaimed: list[Sound] = []
        """The last tick's audio, if nobody took it. It may have overtaken its RECOGNIZE."""

    def read(self, ready: socket.socket, now: float) -> None:
        try:
            datagram, (host, port, *scope), arrived = receive_stamped(ready, _MAX_DATAGRAM)
        except OSError:
            return
        address = (plain_host(host) if scope else host), port
        if ready is self.ports.rtcp:
            self.receiver.receive_rtcp(datagram, address, now)
        elif not self.on_hold:
            self.receiver.receive(datagram, address, now, arrived)

    def claim(self) -> list[Sound]:
        """For a channel that starts to listen: the audio that has just come, without the gap before it."""
        if not self.unclaimed and not any(channel.wants_audio for channel in self.channels):
            self.receiver.restart()
        return list(dropwhile(lambda sound: not isinstance(sound, Speech), self.unclaimed))

    def deliver_sounds(self, now: float, by_the_clock: bool) -> None:
        takers = [channel for channel in self.channels if channel.wants_audio]
        patience = min(channel.patience for channel in takers) if takers and by_the_clock else None
        self.receiver.advance(now, patience)
        sounds = self.receiver.take_sounds()
        self.unclaimed = [] if takers else sounds
        for channel in takers:
            channel.take(sounds)

    def deliver_keys(self, now: float) -> None:
        for change in self.receiver.take_keys():
            for channel in self.channels:
                channel.key(change, now)


class MediaLoop:
    """Polls the RTP sockets itself, so that it has seen every packet before it takes a gap for silence.

    A call that neither sends nor recognises is not visited at all.
    """

    def __init__(self, engine: Engine, ports: PortPool) -> None:
        self.ports = ports
        self.busy: dict[Channel, None] = {}
        """The channels that have a request in hand, in order."""
        self.voices: dict[Callable[[float], None], Callable[[], None]] = {}
        """What sends RTP on each tick, and what to call if that fails."""
        self.load = Load()
        self._engine = engine
        self._selector = selectors.DefaultSelector()
        self._unsettled: set[Stream] = set()
        self._timer: asyncio.TimerHandle | None = None
        self._ticked = self._stalled = 0.0

    def open(self, receiver: Receiver, crashed: Callable[[], None]) -> Stream:
        stream = Stream(self.ports.take(), receiver, crashed)
        stamp_arrivals(stream.ports.rtp)
        for port in (stream.ports.rtp, stream.ports.rtcp):
            self._selector.register(port, selectors.EVENT_READ, (stream, port))
        self.wake()
        return stream

    def close(self, stream: Stream) -> None:
        for port in (stream.ports.rtp, stream.ports.rtcp):
            self._selector.unregister(port)
        self._unsettled.discard(stream)
        self.ports.give_back(stream.ports)

    def stop(self) -> None:
        if self._timer:
            self._timer.cancel()
        self._selector.close()

    def wake(self) -> None:
        if self._timer is None:
            self._ticked = time.monotonic()
            self._timer = asyncio.get_running_loop().call_later(TICK_SECONDS, self._run)

    def _run(self) -> None:
        start = self.load.start_tick()
        started = start[0]
        try:
            self._tick()
        finally:
            self._timer = None
            self.load.end_tick(start, self._ticked, len(self.busy))
            if self.busy or self.ports.in_use:
                spent = time.monotonic() - started
                delay = max(TICK_SECONDS - spent, min(spent * _SIGNALLING_SHARE, TICK_SECONDS))
                self._timer = asyncio.get_running_loop().call_later(delay, self._run)

    def _tick(self) -> None:
        streams, now = self._read()
        for speak, crashed in self.voices.items():
            try:
                speak(now)
            except Exception:
                crashed()
        elapsed = now - self._ticked
        if elapsed > _STALL_SECONDS and now - self._stalled > 10 * _RECOVERY_SECONDS:
            self._stalled = now
        self._ticked = now
        by_the_clock = now - self._stalled > _RECOVERY_SECONDS
        streams |= self._unsettled
        streams.update(channel.stream for channel in self.busy if channel.stream)
        for stream in streams:
            _guarded(stream, stream.deliver_sounds, now, by_the_clock)
        self._unsettled = {stream for stream in streams if stream.unclaimed or stream.receiver.waiting}
        self._recognize(now, elapsed)
        for stream in streams:
            _guarded(stream, stream.deliver_keys, now)
        if by_the_clock:
            for channel in list(self.busy):
                channel.check_timers(now)

    def _read(self) -> tuple[set[Stream], float]:
        """The streams that had packets, and a time by which all packets had been read."""
        streams: set[Stream] = set()
        now = time.monotonic()
        # One pass takes one packet from each socket. However slow that is, a few passes are always made.
        passes, until = 0, now + _READ_SECONDS
        while self.ports.in_use and (now < until or passes < 8) and (ready := self._selector.select(0)):
            for key, _ in ready:
                stream, port = key.data
                streams.add(stream)
                _guarded(stream, stream.read, port, now)
            passes += 1
            now = time.monotonic()
        return streams, now

    def _recognize(self, now: float, elapsed: float) -> None:
        """However late this tick is, its first step keeps up with real time."""
        channels = list(self.busy)
        until: float | None = None
        while channels := [channel for channel in channels if channel.feed(elapsed)]:
            self._step(channels)
            for channel in channels:
                channel.follow(now)
            elapsed = 0.0
            until = until or time.monotonic() + _CATCH_UP_SECONDS
            if time.monotonic() > until:
                return

    def _step(self, channels: Sequence["Channel"]) -> None:
        try:
            self._engine.step([channel.listener for channel in channels if channel.listener])
        except Exception:
            if len(channels) == 1:
                channels[0].listener_failed()
                return
            for channel in channels:
                self._step([channel])


def _guarded(stream: Stream, work: Callable[..., None], *arguments: object) -> None:
    try:
        work(*arguments)
    except Exception:
        stream.crashed()
