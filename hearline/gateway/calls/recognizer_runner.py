"""Carries out a recognizer's actions: its recognition stream, its recordings and its reports."""

import asyncio
import time
from contextlib import suppress
from functools import partial

from hearline.codecs import CodecError
from hearline.compiled import Pcm
from hearline.errors import HearlineError
from hearline.gateway.calls.channel import Channel, Event
from hearline.gateway.jobs.second_pass.live import LiveSecondPass
from hearline.gateway.jobs.second_pass.request_queue import Request
from hearline.gateway.media.audio_queue import OVERFLOW
from hearline.gateway.records.observation import Heard, Observation
from hearline.gateway.records.record import Record
from hearline.gateway.rtp.items import DtmfEvent, Loss, Sound, Speech
from hearline.gateway.rtp.receiver import Statistics
from hearline.mrcp.actions import Action, Job, SaveRecording, StartRecording, StopRecording, Waveform
from hearline.mrcp.speechrecog import actions
from hearline.mrcp.speechrecog.causes import Cause
from hearline.mrcp.speechrecog.channel import RecognizerChannel
from hearline.recognizer.interface import RecognitionStream
from hearline.recognizer.recording import Recording
from hearline.recognizer.results import Hypothesis, Progress

_RECORDED = (
    "sensitivity_level",
    "speed_vs_accuracy",
    "no_input_timeout",
    "recognition_timeout",
    "speech_complete_timeout",
    "speech_incomplete_timeout",
    "dtmf_interdigit_timeout",
)


class RecognizerRunner(Channel[RecognizerChannel]):
    _utterance: Recording | None = None
    """The resource's, which is fed what the recognition is fed."""
    _waveform: Recording | None = None
    """For Save-Waveform."""
    _second_pass: LiveSecondPass | None = None
    _awaited_pass: asyncio.Task[None] | None = None
    """Holds back the result of an utterance that has ended, until the second pass answers or is late."""
    _may_shed = _needs_second_pass = False
    _input_ended: float | None = None
    _hearing: Heard | None = None
    """For the record: of the stream that is open."""
    _heard: Heard | None = None
    """Of the last stream that was finished, or else dropped."""
    _linked: str | None = None
    """The last waveform that a record links."""

    def close(self) -> None:
        super().close()
        self._drop_second_pass()
        self.recognition = self._utterance = self._waveform = self._hearing = self._heard = None

    def dtmf(self, event: DtmfEvent, now: float) -> None:
        self._run(
            partial(self._resource.digit_down if event.down else self._resource.digit_up, event.digit, now)
        )

    def feed(self, samples: int, joined: bool) -> bool:
        if (recognition := self.recognition) is None:
            while self._waveform and self.audio.sounds:
                for sound in self.audio.take(self.audio.samples, joined=True):
                    _feed(self._waveform, sound)
            return False
        try:
            for sound in self.audio.take(samples, joined):
                if isinstance(sound, Loss) and sound.earlier:
                    recognition.mark_lost(sound.earlier)
                _feed(recognition, sound)
                if self._utterance:
                    _feed(self._utterance, sound)
                if self._hearing and self._hearing.recording:
                    _feed(self._hearing.recording, sound)
                if self._second_pass:
                    _feed(self._second_pass.recording, sound)
                if self._waveform:
                    _feed(self._waveform, sound)
        except Exception:
            self.recognition_failed()
            return False
        return True

    def follow(self, now: float) -> None:
        if self.recognition is None:
            return
        try:
            before, self.progress = self.progress, self.recognition.progress
            meter = self._context.scheduler.cpu_meter
            meter.count_speech(before, self.progress)
            if self._may_shed and self.progress.speech_start is not None and meter.shedding:
                self._shed(self.recognition)
            if self._second_pass:
                self._second_pass.follow(self.recognition, self.progress)
        except Exception:
            self.recognition_failed()
            return
        self._run(partial(self._resource.hear, self.progress, now))
        if self.audio.overflowed and self.recognition and not self.audio.sounds:
            self.audio.overflowed = False
            self._run(partial(self._resource.fail, OVERFLOW, now))

    def _shed(self, recognition: RecognitionStream) -> None:
        self._may_shed = False
        self._context.metrics.counts["recognitions_shed",] += 1
        recognition.narrow()
        if not self._needs_second_pass:
            self._drop_second_pass()

    def recognition_failed(self) -> None:
        self._run(self._failure())

    def _failure(self) -> Event:
        self._log.exception("the recognizer failed")
        return partial(self._resource.fail, "the recognizer failed; see the server's log", time.monotonic())

    def _update_scheduler(self) -> None:
        super()._update_scheduler()
        self.silence_left = self._resource.silence_left
        wanted = bool(self.recognition or self._waveform or self._resource.expects_audio)
        if wanted != self.wants_audio:
            self._context.scheduler.set_wants_audio(self, wanted)

    def _perform(self, action: Action) -> Event | None:
        match action:
            case actions.StartListening():
                return self._listen(action)
            case actions.PassOver() if self.recognition:
                self.recognition.pass_over()
                self.progress = Progress(self.progress.heard)
            case actions.FinishListening():
                return self._finish()
            case actions.StopListening():
                self._note_stream(is_finished=False)
                self.recognition = self._utterance = None
                self._drop_second_pass()
            case StartRecording() if self._context.waveforms:
                self._waveform = Recording(self._context.settings.waveforms.max_seconds)
            case StopRecording():
                self._waveform = None
            case SaveRecording():
                return self._save(action)
            case actions.GrammarWarnings():
                self._log.grammar_warnings(action.messages)
            case actions.Report():
                self._report(action)
        return super()._perform(action)

    def _listen(self, action: actions.StartListening) -> Event | None:
        self.progress, self.visit_at, self._input_ended = Progress(), 0.0, None
        self._utterance, self.is_hotword = action.recording, action.hotword is not None
        self._drop_second_pass()
        context, options = self._context, self._context.listen_options(action)
        self._hearing = context.records.listen(action.caller_level)
        try:
            self.recognition = context.models.for_language().open(action.task, options)
            self._second_pass = LiveSecondPass.open(context.second_pass, action.task, options)
        except Exception:
            return self._failure()
        self._may_shed, self._needs_second_pass = True, bool(self._second_pass and action.task.transcribes)
        return None

    def _note_stream(self, is_finished: bool) -> None:
        """In hotword mode another stream opens while the one that was finished is judged."""
        hearing, self._hearing = self._hearing, None
        if hearing and self.recognition and (is_finished or self._heard is None):
            self._heard = hearing
            with suppress(Exception):  # The stream has failed, and the log has said so.
                hearing.note(self.recognition)

    def _finish(self) -> Event | None:
        self._note_stream(is_finished=True)
        recognition, self.recognition, self._utterance = self.recognition, None, None
        self._input_ended = min(self._context.scheduler.tick_due, time.monotonic()) - self.audio.seconds
        try:
            hypotheses = self._context.models.for_language().finish(recognition) if recognition else []
        except Exception:
            return self._failure()
        second_pass, self._second_pass = self._second_pass, None
        if second_pass and (request := second_pass.finish(hypotheses)):
            self._awaited_pass = asyncio.create_task(self._await_pass(second_pass, request, hypotheses))
            return None
        return partial(self._resource.heard, hypotheses, time.monotonic())

    async def _await_pass(
        self, second_pass: LiveSecondPass, request: Request, first: list[Hypothesis]
    ) -> None:
        hypotheses = await second_pass.pool.result(request) or first
        self._awaited_pass = None
        self._run(partial(self._resource.heard, hypotheses, time.monotonic()))

    def _drop_second_pass(self) -> None:
        if self._second_pass:
            self._second_pass.drop()
        if self._awaited_pass:
            self._awaited_pass.cancel()
        self._second_pass = self._awaited_pass = None

    def _report(self, report: actions.Report) -> None:
        self._log.tag, stream = self._resource.logging_tag, self.stream
        rtp = stream.fast_path.statistics.since(self._rtp_before) if stream else Statistics()
        no_rtp = self._log.why_no_rtp(
            rtp, stream.ports.port if stream else None, bool(stream and stream.on_hold)
        )
        ended, self._input_ended = self._input_ended, None
        delay = None if ended is None else max(time.monotonic() - ended, 0)
        record = self._record(report, rtp, no_rtp, delay)
        self._log.report(report, rtp, no_rtp, record)
        self._context.metrics.report(report, rtp, delay)
        if record:
            self._context.metrics.count_grammars(record)

    def _record(
        self, report: actions.Report, rtp: Statistics, no_rtp: str, delay: float | None
    ) -> Record | None:
        if (known := report.circumstances) is None:
            return None
        heard, is_live = None, known.started is not None and known.audio is None
        if known.started is not None:
            heard, self._heard = self._heard, None
        is_dial_in = self.identifier.startswith("phone@")
        if is_dial_in and report.cause is None and not known.hung_up:
            return None  # A flow stops listening for DTMF alone when its prompt ends, and starts again.
        asked, self._linked = known.parameters, known.waveform or self._linked
        seen = Observation(
            source="dial-in" if is_dial_in else "mrcp",
            result=report.result,
            cause=report.cause,
            refused=known.refused,
            hung_up=known.hung_up,
            detail=f"{report.method}: {report.reason}" if known.refused else report.reason,
            grammars=known.grammars,
            inline_uris=known.inline_uris,
            unloaded=[known.failed_uri] if known.failed_uri and report.cause is not Cause.URI_FAILURE else [],
            heard=Heard.of_audio(known.audio, report.result) if known.audio else heard or Heard(),
            call_id=self._log.full_call_id,
            channel="" if is_dial_in else self.identifier,
            request_id=report.request_id,
            tag=asked.logging_tag or self._resource.logging_tag,
            vendor=asked.vendor_specific_parameters,
            confidential=report.confidential,
            language=asked.speech_language or None,
            threshold=asked.confidence_threshold,
            parameters={name: getattr(asked, name) for name in _RECORDED},
            seconds=None if known.started is None else time.monotonic() - known.started,
            result_delay=delay,
            rtp=rtp if is_live else None,
            no_rtp=no_rtp if is_live else "",
            unheeded_dtmf=known.unheeded_dtmf,
            waveform=known.waveform,
        )
        return self._context.records.add(seen)

    def _save(self, action: SaveRecording) -> Event | None:
        store, recording, self._waveform = self._context.waveforms, self._waveform, None
        if store is None:
            self._log.waveform_refused()
            return partial(self._resource.recorded, None, time.monotonic())

        def save() -> Waveform:
            pcm: Pcm = (recording or Recording(0)).pcm() if action.pcm is None else action.pcm
            return store.save(pcm, action.media_type, self._context.base_url(self._local_host))

        def saved() -> None:
            if job.error:
                trace = None if isinstance(job.error, HearlineError) else job.error
                self._log.error("the waveform was not saved: %s", job.error, exc_info=trace)
            self._run(partial(self._resource.recorded, job.value, time.monotonic()))
            if job.value and job.value.uri != self._linked:
                tag = self._resource.logging_tag
                self._context.records.recorded(self._log.full_call_id, self.identifier, tag, job.value)

        job = Job("interpret", save)
        self._context.interpreters.submit(job.run, saved)
        return None


def _feed(sink: RecognitionStream | Recording, sound: Sound) -> None:
    if isinstance(sound, Speech):
        try:
            sink.feed_payload(sound.codec, sound.payload)
        except CodecError:
            sink.feed_loss(sound.samples)
    elif isinstance(sound, Loss):
        sink.feed_loss(sound.samples)
    else:
        sink.feed_silence(sound.samples)
