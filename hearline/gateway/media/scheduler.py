"""All pacing of live audio: when a call is visited, and how much of its audio the recognizer is then fed.

Theory of operation. Every 20 ms a tick reads the RTP sockets, so a gap is never taken for silence while its
packets wait. It then visits only the listeners that have a deadline, an unusual packet, or as much audio as
was planned for them. A listener's slack is the time until its audio could end the utterance. Those with none
are urgent, and are fed now. The others are deferred, and taken earliest first, as many as make all ticks
equally long. What is fed is stepped in one batch, and each visit ends by planning the next. The more calls
there are, the longer the interval between visits, but a slice never hides the end of an utterance: load
changes when a result comes, and not what it is. A call that waits for speech on a steady line is left
alone for longer still, unless the fast path finds that it has become louder.
"""

import asyncio
import math
import time
from collections.abc import Callable, Iterable, Sequence

from hearline.codecs import SAMPLE_RATE
from hearline.gateway.media.audio_queue import AudioQueue
from hearline.gateway.media.cpu_meter import CpuMeter
from hearline.gateway.media.stream import Listener, Stream
from hearline.gateway.media.timer_wheel import TimerWheel
from hearline.gateway.rtp.bulk_reader import BulkReader
from hearline.gateway.rtp.ports import PortPool
from hearline.gateway.rtp.reader import Reader, reads_in_bulk
from hearline.gateway.rtp.receiver import Receiver
from hearline.recognizer.interface import Recognizer

TICK_SECONDS = 0.02
# A visit to a call costs much the same however much audio it finds, so a busy server makes fewer.
_VISITS_A_SECOND = 500
_LONGEST_INTERVAL = 0.7
_STEADY_INTERVALS, _LONGEST_STEADY = 4, 1.5
# A read costs much the same for one packet as for several, so those that no visit needs yet may wait.
_UNREAD_SHARE, _LONGEST_UNREAD = 0.2, 0.07
_TONE_INTERVAL = 0.07  # for audio in which only Python can look for tones
_READ_SECONDS = 0.01  # a flood on one port gets no more of a tick than this
_CATCH_UP_SECONDS = 0.004  # nor does audio that is ahead of real time get more than this
# A tick steps this many times the audio that comes in one, unless more is urgent.
_PACE = 1.4
_LEAST_PACED_CALLS = 100
_SIGNALLING_SHARE = 0.25  # of an overloaded tick's time, left to the rest of the event loop if it has work
_EMPTY_PASS_SECONDS = 0.0001  # a pass of the event loop that is sooner over found nothing to do
_JOB_SECONDS = 0.001
# After the process was held up, a client on the same machine or link needs a moment to send what it owes.
_STALL_SECONDS = 0.15
_RECOVERY_SECONDS = 0.1
_SHORTEST_SLICE, _LONGEST_SLICE = 0.02, 0.7
# In a pause the match may change, and with it the timeout.
_LONGEST_SLICE_IN_A_PAUSE = 0.24
# START-OF-INPUT cuts a prompt, and a hotword ends at no pause, so neither may wait long.
_BARGE_IN_INTERVAL = 0.1
# Of a caller who is speaking, a busy server may leave this much audio unheard.
_LONGEST_BACKLOG = 0.8
# Audio that has stopped may only be held up. Silence is fed when it could first end the utterance.
_SHORTEST_GAP, _LONGEST_GAP, _GAP_BEFORE_SPEECH = 0.12, 1.0, 0.5


class Scheduler:
    def __init__(self, recognizer: Recognizer, ports: PortPool) -> None:
        self.ports = ports
        self.busy: dict[Listener, None] = {}
        """Those that have a request in hand, in order."""
        self.senders: dict[Callable[[float], None], Callable[[], None]] = {}
        """What sends RTP on each tick, and what to call if that fails."""
        self.cpu_meter = CpuMeter(recognizer.time_network())
        self.interval = TICK_SECONDS
        """The longest that a listening call's audio should wait for its visit."""
        self.tick_due = 0.0
        """When the running tick, or else the next, was to start."""
        self._recognizer = recognizer
        self._reader = BulkReader[Stream](ports.size) if reads_in_bulk() else Reader[Stream]()
        self._listening = 0
        self._visits = TimerWheel[Listener](TICK_SECONDS)
        self._unsettled: set[Stream] = set()
        self._tone_searches: dict[Stream, float] = {}
        """When each must next be searched for tones."""
        self._deferred: dict[Listener, float] = {}
        """When the slack of each runs out."""
        self._timer: asyncio.TimerHandle | None = None
        self._ticked = self._stalled = self._gives_way_until = 0.0

    def open(self, receiver: Receiver, crashed: Callable[[], None]) -> Stream:
        stream = Stream(self.ports.take(), receiver, self._reader, crashed)
        self.wake()
        return stream

    def close(self, stream: Stream) -> None:
        for listener in list(stream.listeners):
            self.attach(listener, None)
        stream.fast_path.close()
        self._reader.remove(stream.ports)
        self._unsettled.discard(stream)
        self._tone_searches.pop(stream, None)
        self.ports.give_back(stream.ports)

    def attach(self, listener: Listener, stream: Stream | None) -> None:
        if listener.stream:
            listener.stream.listeners.remove(listener)
            listener.stream.release()
        listener.stream = stream
        if stream:
            stream.listeners.append(listener)
            if listener.wants_audio:
                _expect(stream, TICK_SECONDS)

    def set_busy(self, listener: Listener, is_busy: bool) -> None:
        """Call it too when the listener's deadline, or the time of its visit, has changed."""
        self._listening += listener.listens * (is_busy - (listener in self.busy))
        if is_busy:
            self.busy[listener] = None
            self.wake()
        else:
            self.busy.pop(listener, None)
        self._book(listener)

    def _book(self, listener: Listener) -> None:
        due = min(listener.visit_at, listener.deadline) if listener in self.busy else math.inf
        self._visits.set(listener, due)

    def set_wants_audio(self, listener: Listener, wanted: bool) -> None:
        stream = listener.stream
        if wanted and not listener.wants_audio:
            listener.visit_at = 0.0
            self._book(listener)
            if stream:
                listener.audio.add(stream.claim())
                _expect(stream, TICK_SECONDS)
            listener.wants_audio = True
        elif listener.wants_audio and not wanted:
            listener.wants_audio, listener.awaited, listener.audio = False, math.inf, AudioQueue()
            if stream:
                stream.release()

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
        if now < self._gives_way_until and (self.cpu_meter.jobs or now - since > _EMPTY_PASS_SECONDS):
            self._wait(_JOB_SECONDS if self.cpu_meter.jobs else 0.0, now)
        else:
            self._run()

    def _run(self) -> None:
        started = self.cpu_meter.start_tick(self.tick_due)
        try:
            self._tick()
        finally:
            self._timer = None
            ended = self.cpu_meter.end_tick(len(self.busy))
            if self.busy or self._deferred or self.ports.in_use:
                self._schedule(started, ended)

    def _tick(self) -> None:
        streams, now = self._read()
        for send, crashed in list(self.senders.items()):
            try:
                send(now)
            except Exception:
                crashed()
        elapsed = now - self._ticked
        if elapsed > _STALL_SECONDS and now - self._stalled > 10 * _RECOVERY_SECONDS:
            self._stalled = now
        self._ticked = now
        by_the_clock = now - self._stalled > _RECOVERY_SECONDS
        self.interval = min(max(self._listening / _VISITS_A_SECOND, TICK_SECONDS), _LONGEST_INTERVAL)
        visited = dict.fromkeys(self._visits.due(now))
        streams |= self._unsettled
        streams.update([stream for stream, due in self._tone_searches.items() if due <= now])
        streams.update(each.stream for each in visited if each.stream)
        for stream in streams:
            gaps = [_gap_allowed(each) for each in stream.listeners if each.wants_audio]
            _guarded(stream, stream.deliver_sounds, now, min(gaps) if gaps and by_the_clock else None)
            if stream.fast_path.needs_tone_search:
                self._tone_searches[stream] = now + _TONE_INTERVAL
            else:
                self._tone_searches.pop(stream, None)
            for each in stream.listeners:
                # What was said before a DTMF digit comes before it.
                has_slice = each.audio.samples >= each.awaited * SAMPLE_RATE
                if has_slice or (each.wants_audio and stream.receiver.has_dtmf):
                    visited[each] = None
        self._unsettled = {stream for stream in streams if stream.waiting}
        urgent, others = self._choose(visited, now)
        self._recognize(urgent, others, now, elapsed)
        for stream in streams:
            if stream.receiver.has_dtmf:
                _guarded(stream, stream.deliver_dtmf, now)
        for each in urgent + others:
            if by_the_clock and now >= each.deadline:
                each.tick(now)
            self._plan(each, now)
            self._book(each)

    def _choose(self, visited: Iterable[Listener], now: float) -> tuple[list[Listener], list[Listener]]:
        """Those that cannot wait, and as many others as make this tick as long as any."""
        urgent, slacks = [], []
        for each in visited:
            if (slack := _slack(each, now)) < TICK_SECONDS:
                self._deferred.pop(each, None)
                urgent.append(each)
            else:
                self._deferred[each] = now + slack
                slacks.append((each, slack))
        audio = _PACE * TICK_SECONDS * max(len(self.busy), _LEAST_PACED_CALLS)
        audio -= sum(min(each.audio.seconds, self.interval) for each in urgent)
        # Results that queue for the core come before audio that can wait.
        others = [] if self.cpu_meter.results_queue else take_earliest(self._deferred, audio)
        for each, slack in slacks:
            if each.stream and each in self._deferred:
                wait = min(slack, _LONGEST_SLICE)
                _expect(each.stream, wait)
                each.awaited, each.visit_at = each.audio.seconds + wait, now + wait
                self._book(each)
        return urgent, others

    def _plan(self, listener: Listener, now: float) -> None:
        """Sets the next visit for when the audio could first matter, or sooner if the server has time."""
        listener.awaited = listener.visit_at = math.inf
        if listener.wants_audio and (stream := listener.stream):
            listener.awaited = wait = _LONGEST_SLICE
            if listener.recognition:
                most = _BARGE_IN_INTERVAL if _may_barge_in(listener) else _LONGEST_SLICE
                listener.awaited = min(_slice(listener), self.interval, most)
                wait = listener.awaited - listener.audio.seconds
            if _awaits_sound(listener, stream):
                wait = min(_STEADY_INTERVALS * self.interval, _LONGEST_STEADY)
                stream.fast_path.want(int(wait * SAMPLE_RATE), int(listener.awaited * SAMPLE_RATE))
            else:
                _expect(stream, wait)
            listener.visit_at = now + wait - stream.receiver.unheard(now)
        elif listener.recognition and listener.audio.sounds:
            listener.visit_at = now

    def _read(self) -> tuple[set[Stream], float]:
        """The streams that need a visit, and a time by which all packets had been read."""
        streams: set[Stream] = set()
        now = time.monotonic()
        # However slow a pass is, a few are always made.
        passes, until, more = 0, now + _READ_SECONDS, bool(self.ports.in_use)
        unread = min(self.interval * _UNREAD_SHARE, _LONGEST_UNREAD)
        while more and (now < until or passes < 8):
            now = time.monotonic()
            datagrams, filled, more = self._reader.read(now, not passes, unread)
            for stream, datagram in datagrams:
                _guarded(stream, stream.receive, datagram, now)
            for stream in {stream for stream, _ in datagrams}:
                if stream.echo is None:
                    _guarded(stream, stream.fast_path.open)
                streams.add(stream)
            for stream in filled if more else ():
                _guarded(stream, stream.fast_path.flush)
            streams.update(filled)
            passes += 1
        return streams, now

    def _recognize(self, urgent: list[Listener], others: list[Listener], now: float, elapsed: float) -> None:
        """However late this tick is, each urgent call keeps up with real time. The others get one slice."""
        backlogs = {each: each.audio.seconds - max(elapsed, self.interval) for each in urgent}
        joined = self.interval > TICK_SECONDS  # A busy server saves the cost of feeding packets one by one.
        fed = urgent + others
        until: float | None = None
        while fed := [each for each in fed if each.audio.sounds and each.feed(_slice_samples(each), joined)]:
            self._step(fed)
            for each in fed:
                each.follow(now)
            until = until or time.monotonic() + _CATCH_UP_SECONDS
            has_time = time.monotonic() <= until
            fed = [
                each for each in fed if each in backlogs and (has_time or each.audio.seconds > backlogs[each])
            ]

    def _step(self, listeners: Sequence[Listener]) -> None:
        try:
            self._recognizer.step([each.recognition for each in listeners if each.recognition])
        except Exception:
            if len(listeners) == 1:
                listeners[0].recognition_failed()
                return
            for each in listeners:
                self._step([each])


def take_earliest(deferred: dict[Listener, float], seconds: float) -> list[Listener]:
    """Removes those whose times come first, until their audio adds up to `seconds`."""
    taken = []
    for listener in sorted(deferred, key=deferred.__getitem__):
        if seconds <= 0:
            break
        seconds -= listener.audio.seconds
        taken.append(listener)
        del deferred[listener]
    return taken


def _slack(listener: Listener, now: float) -> float:
    stream = listener.stream
    if not (listener.recognition and stream) or _may_barge_in(listener) or stream.receiver.has_dtmf:
        return 0.0
    most = min(listener.silence_left - listener.progress.untold, _LONGEST_BACKLOG)
    return min(most - listener.audio.seconds, listener.deadline - now)


def _may_barge_in(listener: Listener) -> bool:
    progress = listener.progress
    may_be_echo = progress.faint and not progress.promising
    return progress.speech_start is None or may_be_echo or listener.is_hotword


def _awaits_sound(listener: Listener, stream: Stream) -> bool:
    progress = listener.progress
    if (
        not (progress.steady and progress.speech_start is None and listener.recognition)
        or listener.audio.sounds
    ):
        return False
    return not any(each.wants_audio for each in stream.listeners if each is not listener)


def _slice_samples(listener: Listener) -> int:
    steady = listener.stream.fast_path.take_steady_samples() if listener.stream else 0
    return steady + round(_slice(listener) * SAMPLE_RATE)


def _slice(listener: Listener) -> float:
    """The most audio, in seconds, that cannot hide the end of the utterance."""
    progress = listener.progress
    longest = _LONGEST_SLICE_IN_A_PAUSE if progress.silence and not progress.steady else _LONGEST_SLICE
    return max(min(listener.silence_left - progress.untold, longest), _SHORTEST_SLICE)


def _gap_allowed(listener: Listener) -> float:
    """Seconds without audio after which silence is fed in its place."""
    if listener.recognition is None or listener.audio.sounds:
        return _LONGEST_GAP
    most = _GAP_BEFORE_SPEECH if listener.progress.speech_start is None else _LONGEST_GAP
    return min(max(listener.silence_left, _SHORTEST_GAP), most)


def _expect(stream: Stream, seconds: float) -> None:
    """The stream keeps its audio, and asks for a visit once it has so much."""
    stream.fast_path.want(max(int(seconds * SAMPLE_RATE), 1))


def _guarded(stream: Stream, work: Callable[..., None], *arguments: object) -> None:
    try:
        work(*arguments)
    except Exception:
        stream.crashed()
