"""The tick: read all RTP, then step the listening calls whose turn it is in one batch."""

import asyncio
import socket
import time
from collections.abc import Callable, Iterable, Sequence
from itertools import dropwhile
from typing import TYPE_CHECKING

from hearline.codecs import SAMPLE_RATE
from hearline.gateway.media.cpu_meter import CpuMeter
from hearline.gateway.media.echo.line import EchoControl
from hearline.gateway.media.round_robin import RoundRobin
from hearline.gateway.rtp.bulk_reader import BulkReader
from hearline.gateway.rtp.items import Sound, Speech
from hearline.gateway.rtp.ports import PortPair, PortPool
from hearline.gateway.rtp.reader import Datagram, Reader, read_datagram, reads_in_bulk
from hearline.gateway.rtp.receiver import Receiver
from hearline.recognizer.interface import Recognizer

if TYPE_CHECKING:
    from hearline.gateway.calls.channel import Channel

TICK_SECONDS = 0.02
# A visit to a call costs much the same however much audio it finds, so a busy server makes fewer.
_VISITS_A_SECOND = 500
_LONGEST_INTERVAL = 0.5
_TONE_INTERVAL = 0.07  # for audio in which only Python can look for tones
_READ_SECONDS = 0.01  # a flood on one port gets no more of a tick than this
_CATCH_UP_SECONDS = 0.004  # nor does audio that is ahead of real time get more than this
# A tick steps this many times the audio that comes in one, unless more is pressing.
_PACE = 1.4
_LEAST_PACED_CALLS = 100
_SIGNALLING_SHARE = 0.25  # of an overloaded tick's time, left to the rest of the event loop if it has work
_EMPTY_PASS_SECONDS = 0.0001  # a pass of the event loop that is sooner over found nothing to do
_JOB_SECONDS = 0.001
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
        self.echo: EchoControl | None = None
        """Set by whoever plays to the caller. Every packet must then be heard, so none goes by the lane."""
        self._on_hold = False
        self.unclaimed: list[Sound] = []
        """The last tick's audio, if nobody took it. It may have overtaken its RECOGNIZE."""

    @property
    def on_hold(self) -> bool:
        return self._on_hold

    @on_hold.setter
    def on_hold(self, held: bool) -> None:
        """Every offer and answer sets it, and may have changed the sender, the codecs or the key as well."""
        self._on_hold = held
        self.receiver.leave_lane()

    @property
    def waiting(self) -> bool:
        """Whether the next tick must visit even if nothing arrives."""
        return bool(self.unclaimed or self.receiver.waiting or (self.echo and self.echo.holding))

    def read(self, ready: socket.socket, now: float) -> None:
        if datagram := read_datagram(ready, ready is self.ports.rtcp):
            self.receive(datagram, now)

    def receive(self, datagram: Datagram, now: float) -> None:
        if datagram.is_rtcp_port:
            self.receiver.receive_rtcp(datagram.data, datagram.address, now)
        elif not self._on_hold:
            self.receiver.receive(datagram.data, datagram.address, now, datagram.arrived)

    def expect(self, seconds: float) -> None:
        """Keep the audio, and ask for a visit once there is so much of it."""
        if lane := self.receiver.lane:
            lane.want(max(int(seconds * SAMPLE_RATE), 1))

    def claim(self) -> list[Sound]:
        """For a channel that starts to listen: the audio that has just come, without the gap before it."""
        self.unclaimed += self._hand_over(self.receiver.collect(), time.monotonic())
        if not self.unclaimed and not any(channel.wants_audio for channel in self.channels):
            self.receiver.restart()
        self.expect(TICK_SECONDS)
        return list(dropwhile(lambda sound: not isinstance(sound, Speech), self.unclaimed))

    def release(self) -> None:
        """A channel has stopped listening."""
        self._hand_over(self.receiver.collect(), time.monotonic())
        if self.receiver.lane and not any(channel.wants_audio for channel in self.channels):
            self.receiver.lane.want(0)

    def deliver_sounds(self, now: float, by_the_clock: bool) -> None:
        takers = [channel for channel in self.channels if channel.wants_audio]
        patience = min(channel.patience for channel in takers) if takers and by_the_clock else None
        self.receiver.advance(now, patience)
        self.unclaimed = self._hand_over(self.receiver.take_sounds(), now)

    def _hand_over(self, sounds: list[Sound], now: float) -> list[Sound]:
        """Gives back what nobody takes."""
        if self.echo:
            sounds = self.echo.filter(sounds, now)
        left = sounds
        for channel in self.channels:
            if channel.wants_audio:
                channel.take(sounds)
                left = []
        return left

    def deliver_keys(self, now: float) -> None:
        for change in self.receiver.take_keys():
            for channel in self.channels:
                channel.key(change, now)


class Scheduler:
    """Polls the RTP sockets itself, so that it has seen every packet before it takes a gap for silence.

    A call is visited when it has audio enough, a timeout or an unusual packet, and otherwise not at all.
    """

    def __init__(self, recognizer: Recognizer, ports: PortPool) -> None:
        self.ports = ports
        self.busy: dict[Channel, None] = {}
        """The channels that have a request in hand, in order."""
        self.voices: dict[Callable[[float], None], Callable[[], None]] = {}
        """What sends RTP on each tick, and what to call if that fails."""
        self.load = CpuMeter(recognizer.time_network())
        self.interval = TICK_SECONDS
        """The longest that a listening call's audio should wait for its visit."""
        self.tick_due = 0.0
        """When the running tick, or else the next, was to start."""
        self._recognizer = recognizer
        self._reader = BulkReader[Stream](ports.size) if reads_in_bulk() else Reader[Stream]()
        self._unsettled: set[Stream] = set()
        self._unwatched: dict[Stream, float] = {}
        """When each must next be searched for tones."""
        self._round_robin = RoundRobin["Channel"]()
        self._timer: asyncio.TimerHandle | None = None
        self._ticked = self._stalled = self._gives_way_until = 0.0

    def open(self, receiver: Receiver, crashed: Callable[[], None]) -> Stream:
        stream = Stream(self.ports.take(), receiver, crashed)
        receiver.lane = self._reader.add(stream.ports, stream)
        self.wake()
        return stream

    def close(self, stream: Stream) -> None:
        stream.receiver.leave_lane()
        stream.receiver.lane = None
        self._reader.remove(stream.ports)
        self._unsettled.discard(stream)
        self._unwatched.pop(stream, None)
        self.ports.give_back(stream.ports)

    def stop(self) -> None:
        if self._timer:
            self._timer.cancel()
        self._reader.close()

    def wake(self) -> None:
        if self._timer is None:
            self._ticked = time.monotonic()
            self._schedule(self._ticked, self._ticked)

    def _schedule(self, started: float, now: float) -> None:
        self.tick_due = started + TICK_SECONDS
        self._gives_way_until = now + min((now - started) * _SIGNALLING_SHARE, TICK_SECONDS)
        self._wait(max(self.tick_due - now, 0.0), now)

    def _wait(self, seconds: float, now: float) -> None:
        self._timer = asyncio.get_running_loop().call_later(seconds, self._give_way_or_run, now)

    def _give_way_or_run(self, since: float) -> None:
        now = time.monotonic()
        if now < self._gives_way_until and (self.load.jobs or now - since > _EMPTY_PASS_SECONDS):
            self._wait(_JOB_SECONDS if self.load.jobs else 0.0, now)
        else:
            self._run()

    def _run(self) -> None:
        started = self.load.start_tick(self.tick_due)
        try:
            self._tick()
        finally:
            self._timer = None
            ended = self.load.end_tick(len(self.busy))
            if self.busy or self._round_robin or self.ports.in_use:
                self._schedule(started, ended)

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
        self.interval = min(max(len(self.busy) / _VISITS_A_SECOND, TICK_SECONDS), _LONGEST_INTERVAL)
        visited = {channel: None for channel in self.busy if channel.due <= now}
        streams |= self._unsettled
        streams.update([stream for stream, due in self._unwatched.items() if due <= now])
        streams.update(channel.stream for channel in visited if channel.stream)
        for stream in streams:
            _guarded(stream, stream.deliver_sounds, now, by_the_clock)
            if (lane := stream.receiver.lane) and lane.unwatched:
                self._unwatched[stream] = now + _TONE_INTERVAL
            else:
                self._unwatched.pop(stream, None)
            for channel in stream.channels:
                # What was said before a key comes before it.
                if channel.has_slice or (channel.wants_audio and stream.receiver.has_keys):
                    visited[channel] = None
        self._unsettled = {stream for stream in streams if stream.waiting}
        pressing, others = self._choose(visited, now)
        self._recognize(pressing, others, now, elapsed)
        for stream in streams:
            if stream.receiver.has_keys:
                _guarded(stream, stream.deliver_keys, now)
        for channel in pressing + others:
            if by_the_clock:
                channel.check_timers(now)
            channel.plan(now)

    def _choose(self, visited: Iterable["Channel"], now: float) -> tuple[list["Channel"], list["Channel"]]:
        """The calls that cannot wait, and as many others as make this tick as long as any."""
        pressing, patient = [], []
        for channel in visited:
            if (slack := channel.slack(now)) < TICK_SECONDS:
                self._round_robin.remove(channel)
                pressing.append(channel)
            else:
                self._round_robin.add(channel, now + slack)
                patient.append((channel, slack))
        audio = _PACE * TICK_SECONDS * max(len(self.busy), _LEAST_PACED_CALLS)
        audio -= sum(min(channel.queued, self.interval) for channel in pressing)
        # Results that queue for the core come before audio that can wait.
        others = [] if self.load.results_queue else self._round_robin.take(audio)
        for channel, slack in patient:
            if channel in self._round_robin:
                channel.put_off(slack, now)
        return pressing, others

    def _read(self) -> tuple[set[Stream], float]:
        """The streams that need a visit, and a time by which all packets had been read."""
        streams: set[Stream] = set()
        now = time.monotonic()
        # However slow a pass is, a few are always made.
        passes, until, more = 0, now + _READ_SECONDS, bool(self.ports.in_use)
        while more and (now < until or passes < 8):
            now = time.monotonic()
            datagrams, ripe, more = self._reader.read(now, first=not passes)
            for stream, datagram in datagrams:
                _guarded(stream, stream.receive, datagram, now)
            for stream in {stream for stream, _ in datagrams}:
                if stream.echo is None:
                    _guarded(stream, stream.receiver.enter_lane)
                streams.add(stream)
            for stream in ripe if more else ():
                _guarded(stream, stream.receiver.empty_lane)
            streams.update(ripe)
            passes += 1
        return streams, now

    def _recognize(
        self, pressing: list["Channel"], others: list["Channel"], now: float, elapsed: float
    ) -> None:
        """However late this tick is, each pressing call keeps up with real time. The others get one slice."""
        backlogs = {channel: channel.queued - max(elapsed, self.interval) for channel in pressing}
        channels = pressing + others
        until: float | None = None
        while channels := [channel for channel in channels if channel.feed()]:
            self._step(channels)
            for channel in channels:
                channel.follow(now)
            until = until or time.monotonic() + _CATCH_UP_SECONDS
            has_time = time.monotonic() <= until
            channels = [
                each for each in channels if each in backlogs and (has_time or each.queued > backlogs[each])
            ]

    def _step(self, channels: Sequence["Channel"]) -> None:
        try:
            self._recognizer.step([channel.listener for channel in channels if channel.listener])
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
