"""Connects one MRCP channel to the world: its connection, its audio, its listener and its threads."""

import math
import time
from collections import deque
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from hearline.codecs import SAMPLE_RATE, CodecError
from hearline.compiled import Pcm
from hearline.errors import HearlineError
from hearline.gateway.calls.context import CallContext
from hearline.gateway.calls.mrcp_server import Connection
from hearline.gateway.jobs.thread_pool import abandoned_when
from hearline.gateway.media.scheduler import TICK_SECONDS, Stream
from hearline.gateway.monitoring.call_log import CallLog
from hearline.gateway.rtp.items import DtmfEvent, Loss, Sound, Speech
from hearline.gateway.rtp.receiver import Statistics
from hearline.mrcp import actions
from hearline.mrcp.actions import Action, Job
from hearline.mrcp.speechrecog.actions import (
    FinishListening,
    GrammarWarnings,
    PassOver,
    Report,
    StartListening,
    StopListening,
)
from hearline.mrcp.speechrecog.channel import RecognizerChannel
from hearline.mrcp.speechrecog.services import Services
from hearline.mrcp.wire.messages import Request
from hearline.recognizer.interface import RecognitionStream
from hearline.recognizer.recording import Recording
from hearline.recognizer.results import Progress

# Audio is fed in slices that cannot hide the end of an utterance, so its pace does not change the result.
_SHORTEST_SLICE, _LONGEST_SLICE = 0.02, 0.6
# In a pause the match may change, and with it the timeout.
_LONGEST_SLICE_IN_A_PAUSE = 0.24
# START-OF-INPUT cuts a prompt, and a hotword ends at no pause, so neither may wait long.
_PROMPT_INTERVAL = 0.1
# Of a caller who is speaking, a crowded server may leave this much audio unheard.
_LONGEST_BACKLOG = 0.8
# Audio that has stopped may only be held up. Silence is fed when it could first end the utterance.
_LEAST_PATIENCE, _MOST_PATIENCE, _PATIENCE_BEFORE_SPEECH = 0.12, 1.0, 0.5
_MAX_QUEUED_SECONDS = 600
_MAX_QUEUED_SOUNDS = 60_000
_OVERFLOW = (
    f"audio came faster than it could be heard, and passed the limit of {_MAX_QUEUED_SECONDS} s"
    f" or {_MAX_QUEUED_SOUNDS:,} packets waiting"
)


class Channel:
    def __init__(
        self,
        identifier: str,
        secure: bool,
        context: CallContext,
        log: CallLog,
        host: str,
        crashed: Callable[[], None],
        services: Services | None = None,
        observe: Callable[[Action], None] | None = None,
    ) -> None:
        """The last two are for a client inside the server, which has no connection."""
        self.identifier = identifier
        self.secure = secure
        self.stream: Stream | None = None
        self.listener: RecognitionStream | None = None
        self.connection: Connection | None = None
        self.expected = (math.inf, -math.inf)
        """Until a request shows which connection is ours, it may be any opened between these times."""
        self.lost_connection: float | None = None
        self.used = time.monotonic()
        self.wants_audio = False
        self.due = math.inf
        """When a tick must next visit, even if no audio comes."""
        self._context = context
        self._log = log
        self._host = host
        self._crashed = crashed
        self._observe = observe
        self._machine = RecognizerChannel(identifier, services or context.services, context.channel_settings)
        self._sounds: deque[Sound] = deque()
        self._queued = 0
        self._overflowed = False
        """Audio after the queue has been dropped, so a recognition that gets so far must fail."""
        self._recording: Recording | None = None
        self._counted = Statistics()
        self._capture: Recording | None = None
        self._progress = Progress()
        self._is_hotword = False
        self._silence_left = 0.0
        self._awaited = math.inf
        """Seconds of audio that are worth a visit."""
        self._visit_at = self._deadline = math.inf
        self._input_ended: float | None = None
        self._closed = False

    @property
    def busy(self) -> bool:
        return self._machine.busy

    @property
    def patience(self) -> float:
        if self.listener is None or self._sounds:
            return _MOST_PATIENCE
        most = _PATIENCE_BEFORE_SPEECH if self._progress.speech_start is None else _MOST_PATIENCE
        return min(max(self._silence_left, _LEAST_PATIENCE), most)

    @property
    def queued(self) -> float:
        """Seconds of audio that wait to be fed."""
        return self._queued / SAMPLE_RATE

    @property
    def has_slice(self) -> bool:
        return self._queued >= self._awaited * SAMPLE_RATE

    def expect_connection(self, existing: bool) -> None:
        now = time.monotonic()
        self.expected = -math.inf if existing else now, now + self._context.settings.limits.connect_seconds
        self.lost_connection = None

    def accepts(self, connection: Connection) -> bool:
        same_client = self.connection is None or self.connection.host == connection.host
        return same_client and connection.secure == self.secure

    def receive(self, request: Request, connection: Connection) -> None:
        if connection is not self.connection:
            self._leave_connection()
            self.connection, self.lost_connection = connection, None
            self.expected = math.inf, -math.inf
            connection.channels.add(self)
        self.used = time.monotonic()
        self.submit(request)

    def submit(self, request: Request) -> None:
        if self.stream and not self.busy:
            self._counted = self.stream.receiver.statistics.copy()
        self._tell(partial(self._machine.receive, request, time.monotonic()))
        self._log.tag = self._machine.logging_tag

    def disconnected(self) -> None:
        self.connection = None
        now = time.monotonic()
        if now > self.expected[1]:  # unless a re-INVITE has announced a new one
            self.lost_connection = now

    def attach(self, stream: Stream | None) -> None:
        if stream is not self.stream:
            if self.stream:
                self.stream.channels.remove(self)
                self.stream.release()
            if stream:
                stream.channels.append(self)
                if self.wants_audio:
                    stream.expect(TICK_SECONDS)
            self.stream, self._counted = stream, Statistics()

    def close(self) -> None:
        self._tell(self._machine.close)
        self._closed = True
        self._context.scheduler.busy.pop(self, None)
        self._leave_connection()
        self.attach(None)
        self.listener = self._recording = self._capture = self._observe = None
        self._sounds.clear()

    def key(self, change: DtmfEvent, now: float) -> None:
        self._tell(partial(self._machine.key_down if change.down else self._machine.key_up, change.key, now))

    def check_timers(self, now: float) -> None:
        if now >= self._deadline:
            self._tell(partial(self._machine.tick, now))

    def plan(self, now: float) -> None:
        """Sets the next visit for when the audio could first matter, or sooner if the server has time."""
        self._awaited = self._visit_at = math.inf
        if self.wants_audio and self.stream:
            self._awaited = (
                min(self._slice(), self._context.scheduler.interval) if self.listener else _LONGEST_SLICE
            )
            if self.listener and self._is_prompt:
                self._awaited = min(self._awaited, _PROMPT_INTERVAL)
            wait = self._awaited - (self.queued if self.listener else 0.0)
            self.stream.expect(wait)
            self._visit_at = now + wait - self.stream.receiver.unheard(now)
        elif self.listener and self._sounds:
            self._visit_at = now
        self.due = min(self._visit_at, self._deadline)

    def slack(self, now: float) -> float:
        """Seconds until the audio that waits could end the utterance, or must be heard for another reason."""
        if not (self.listener and self.stream) or self._is_prompt or self.stream.receiver.has_keys:
            return 0.0
        most = min(self._silence_left - self._progress.untold, _LONGEST_BACKLOG)
        return min(most - self.queued, self._deadline - now)

    def put_off(self, slack: float, now: float) -> None:
        """In place of `plan`, for a channel that was not fed."""
        assert self.stream
        wait = min(slack, _LONGEST_SLICE)
        self.stream.expect(wait)
        self._awaited, self._visit_at = self.queued + wait, now + wait
        self.due = min(self._visit_at, self._deadline)

    @property
    def _is_prompt(self) -> bool:
        may_be_echo = self._progress.faint and not self._progress.promising
        return self._progress.speech_start is None or may_be_echo or self._is_hotword

    def _slice(self) -> float:
        longest = _LONGEST_SLICE_IN_A_PAUSE if self._progress.silence else _LONGEST_SLICE
        return max(min(self._silence_left - self._progress.untold, longest), _SHORTEST_SLICE)

    def take(self, sounds: list[Sound]) -> None:
        for sound in sounds:
            is_full = (
                self._queued >= _MAX_QUEUED_SECONDS * SAMPLE_RATE or len(self._sounds) >= _MAX_QUEUED_SOUNDS
            )
            self._overflowed |= is_full
            if not self._overflowed:
                self._sounds.append(sound)
                self._queued += sound.samples

    def feed(self, at_least: float = 0.0) -> bool:
        """Give the listener its next slice, of `at_least` seconds if there are. True if it needs a step."""
        if not self._sounds:
            return False
        if self.listener is None:
            while self._recording and self._sounds:
                _feed(self._recording, self._next_sound(self._queued, joined=True))
            return False
        room = round(max(self._slice(), at_least) * SAMPLE_RATE)
        # A crowded server saves the cost of feeding packets one by one.
        joined = self._context.scheduler.interval > TICK_SECONDS
        try:
            while True:
                sound = self._next_sound(room, joined)
                room -= sound.samples
                if isinstance(sound, Loss) and sound.earlier:
                    self.listener.mark_lost(sound.earlier)
                _feed(self.listener, sound)
                if self._capture:
                    _feed(self._capture, sound)
                if self._recording:
                    _feed(self._recording, sound)
                if not self._sounds or room < _least_part(self._sounds[0]):
                    break
        except Exception:
            self.listener_failed()
            return False
        return True

    def follow(self, now: float) -> None:
        if self.listener is None:
            return
        try:
            progress = self._progress = self.listener.progress
        except Exception:
            self.listener_failed()
            return
        self._tell(partial(self._machine.hear, progress, now))
        if self._overflowed and self.listener and not self._sounds:
            self._overflowed = False
            self._tell(partial(self._machine.fail, _OVERFLOW, now))

    def listener_failed(self) -> None:
        """Call it while the exception is being handled."""
        self._tell(self._failure())

    def _failure(self) -> Callable[[], list[Action]]:
        self._log.exception("the recognizer failed")
        return partial(self._machine.fail, "the recognizer failed; see the server's log", time.monotonic())

    def _next_sound(self, room: int, joined: bool) -> Sound:
        """As much of the first sound as fits, but at least its least part."""
        sound = self._sounds.popleft()
        least = _least_part(sound)
        parts = max(room // least, 1) if joined or not isinstance(sound, Speech) else 1
        if parts * least < sound.samples:
            if isinstance(sound, Speech):
                sound, rest = sound.part(0, parts), sound.part(parts, sound.packets)
                self._sounds.appendleft(rest)
            else:
                self._sounds.appendleft(type(sound)(sound.samples - parts * least))
                sound = replace(sound, samples=parts * least)
        self._queued -= sound.samples
        return sound

    def _leave_connection(self) -> None:
        if self.connection:
            self.connection.channels.discard(self)
        self.connection = None

    def _tell(self, event: Callable[[], list[Action]]) -> None:
        """Every event goes through here, so a fault ends this call and no other."""
        if self._closed:
            return
        try:
            events = [event]
            for each in events:
                for action in each():
                    if reply := self._perform(action):
                        events.append(reply)
            self._follow_machine()
        except Exception:
            self._crashed()

    def _follow_machine(self) -> None:
        machine, media = self._machine, self._context.scheduler
        if machine.busy:
            media.busy[self] = None
            media.wake()
        elif media.busy.pop(self, False) is None:
            self.used = time.monotonic()
        # A RECOGNIZE may be among the requests that wait for a grammar.
        wanted = bool(self.listener or self._recording or machine.expects_audio or machine.backlog)
        if wanted and not self.wants_audio:
            self._visit_at = 0.0
            if self.stream:
                self.take(self.stream.claim())
        elif self.wants_audio and not wanted:
            self.wants_audio, self._awaited = False, math.inf
            self._sounds.clear()
            self._queued, self._overflowed = 0, False
            if self.stream:
                self.stream.release()
        self.wants_audio = wanted
        deadline, self._silence_left = machine.deadline, machine.silence_left
        self._deadline = math.inf if deadline is None else deadline
        self.due = min(self._visit_at, self._deadline)

    def _perform(self, action: Action) -> Callable[[], list[Action]] | None:
        """Returns what the channel must be told once the rest of its actions are done."""
        context = self._context
        if self._observe:
            self._observe(action)
        match action:
            case actions.Send() if self.connection:
                self.connection.send(action.message)
            case Job(kind="load"):
                context.loaders.submit(partial(self._run, action), partial(self._job_done, action))
            case Job():
                context.scheduler.load.start_job()
                context.interpreters.submit(partial(self._run, action), partial(self._interpreted, action))
            case StartListening():
                return self._listen(action)
            case PassOver() if self.listener:
                self.listener.pass_over()
                self._progress = Progress()
            case FinishListening():
                return self._finish()
            case StopListening():
                self.listener = self._capture = None
            case actions.StartRecording() if context.waveforms:
                self._recording = Recording(context.settings.waveforms.max_seconds)
            case actions.StopRecording():
                self._recording = None
            case actions.SaveRecording():
                return self._save(action)
            case GrammarWarnings():
                self._log.grammar_warnings(action.messages)
            case Report():
                self._log.tag = self._machine.logging_tag
                receiver = self.stream.receiver if self.stream else None
                heard = receiver.statistics.since(self._counted) if receiver else Statistics()
                self._log.report(action, heard, self.stream)
                ended, self._input_ended = self._input_ended, None
                context.metrics.report(
                    action, heard, None if ended is None else max(time.monotonic() - ended, 0.0)
                )
        return None

    def _run(self, job: Job[Any]) -> None:
        if not self._closed:
            with abandoned_when(lambda: self._closed):
                job.run()

    def _interpreted(self, job: Job[Any]) -> None:
        self._context.scheduler.load.end_job()
        self._job_done(job)

    def _job_done(self, job: Job[Any]) -> None:
        self._tell(partial(self._machine.job_done, job, time.monotonic()))

    def _listen(self, action: StartListening) -> Callable[[], list[Action]] | None:
        self._progress, self._visit_at, self._input_ended = Progress(), 0.0, None
        self._capture, self._is_hotword = action.recording, action.hotword is not None
        try:
            self.listener = self._context.models.for_language().open(
                action.task, self._context.listen_options(action)
            )
        except Exception:
            return self._failure()
        return None

    def _finish(self) -> Callable[[], list[Action]]:
        listener, self.listener, self._capture = self.listener, None, None
        self._input_ended = min(self._context.scheduler.tick_due, time.monotonic()) - self.queued
        try:
            hypotheses = self._context.models.for_language().finish(listener) if listener else []
        except Exception:
            return self._failure()
        return partial(self._machine.heard, hypotheses, time.monotonic())

    def _save(self, action: actions.SaveRecording) -> Callable[[], list[Action]] | None:
        store, recording, self._recording = self._context.waveforms, self._recording, None
        if store is None:
            self._log.waveform_refused()
            return partial(self._machine.recorded, None, time.monotonic())

        def save() -> actions.Waveform:
            pcm: Pcm = (recording or Recording(0)).pcm() if action.pcm is None else action.pcm
            return store.save(pcm, action.media_type, self._context.base_url(self._host))

        def saved() -> None:
            if job.error:
                trace = None if isinstance(job.error, HearlineError) else job.error
                self._log.error("the waveform was not saved: %s", job.error, exc_info=trace)
            self._tell(partial(self._machine.recorded, job.value, time.monotonic()))

        job = Job("interpret", save)
        self._context.interpreters.submit(job.run, saved)
        return None


def _least_part(sound: Sound) -> int:
    """In samples: a packet, or 10 ms of a gap."""
    return max(sound.samples // sound.packets, 1) if isinstance(sound, Speech) else SAMPLE_RATE // 100


def _feed(listener: RecognitionStream | Recording, sound: Sound) -> None:
    if isinstance(sound, Speech):
        try:
            listener.feed_payload(sound.codec, sound.payload)
        except CodecError:
            listener.feed_loss(sound.samples)
    elif isinstance(sound, Loss):
        listener.feed_loss(sound.samples)
    else:
        listener.feed_silence(sound.samples)
