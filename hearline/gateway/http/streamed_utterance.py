"""One streamed utterance, without sockets: bytes of audio in, events out."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any, Literal

import numpy as np

from hearline.codecs import CODECS, SAMPLE_RATE
from hearline.codecs.codec import split
from hearline.codecs.files import Resampler
from hearline.compiled import Floats, Pcm
from hearline.gateway.http.schemas import Encoding, SpeechParameters, StreamParameters
from hearline.gateway.jobs.second_pass.live import LiveSecondPass
from hearline.gateway.jobs.second_pass.pool import SecondPassPool
from hearline.gateway.jobs.thread_pool import ThreadPool
from hearline.gateway.records.keeper import RecordKeeper
from hearline.gateway.records.observation import Heard, Observation
from hearline.gateway.records.record import Source
from hearline.grammar import ActiveGrammar
from hearline.recognizer.interface import ListenOptions, Recognizer
from hearline.recognizer.interpretation import conclude
from hearline.recognizer.results import Hypothesis, Progress, Result
from hearline.recognizer.task import Task
from hearline.recognizer.utterance import Rules, Utterance

Event = dict[str, Any]
Ending = Literal["end", "silence", "no-input", "idle", "limit"]

_WIDTHS: dict[Encoding, int] = {"s16le": 2, "f32le": 4, "pcmu": 1, "pcma": 1}
_FULL_SCALE = 32768
_PACKETS_A_SECOND = 50
# Audio is heard in slices of one length, so that neither its pace nor its messages change the result.
_SLICE = SAMPLE_RATE // 10


class StreamedUtterance:
    """It belongs to one thread at a time."""

    def __init__(
        self,
        recognizer: Recognizer,
        task: Task,
        asked: StreamParameters,
        max_seconds: float,
        options: ListenOptions,
        second_pass: SecondPassPool | None,
        records: RecordKeeper,
    ) -> None:
        self._records, self._heard = records, records.listen(options.caller_level)
        self.ending: Ending | None = None
        self.bytes_per_second = asked.rate * _WIDTHS[asked.encoding]
        self.bytes_heard = 0
        self._recognizer, self._task, self._asked = recognizer, task, asked
        self._max_seconds, self._options, self._pool = max_seconds, options, second_pass
        self._stream = recognizer.open(task, options)
        self._second_pass = LiveSecondPass.open(second_pass, task, options)
        self._kept_codec = CODECS["l16-16k" if asked.rate > SAMPLE_RATE else "l16"]
        self._kept_resampler = Resampler(asked.rate, self._kept_codec.clock_rate)
        timeouts = asked.speech_complete_timeout, asked.speech_incomplete_timeout
        self._utterance = Utterance(Rules(*timeouts, asked.threshold, frozenset(asked.model_fields_set)))
        self._resampler = Resampler(asked.rate)
        self._split_sample = b""
        self._unkept = b""
        self._unheard = np.zeros(0, np.float32)
        self._samples = 0
        self._spoke, self._is_first = False, True
        self._partial = ""

    @property
    def seconds(self) -> float:
        return self._samples / SAMPLE_RATE

    @property
    def progress(self) -> Progress:
        return self._utterance.progress

    def following(self, seconds: float, matched: bool) -> "StreamedUtterance":
        """The next utterance of the same stream, which begins `seconds` after this one did."""
        options = replace(self._options, caller_level=self.progress.level) if matched else self._options
        left = self._max_seconds - seconds
        following = StreamedUtterance(
            self._recognizer, self._task, self._asked, left, options, self._pool, self._records
        )
        following._is_first = False
        return following

    def hear(self, data: bytes) -> list[Event]:
        """Stops where the utterance ends, and then `ending` says why."""
        self.bytes_heard += len(data)
        data = self._split_sample + data
        whole = len(data) - len(data) % _WIDTHS[self._asked.encoding]
        self._split_sample = data[whole:]
        samples = _decode(data[:whole], self._asked.encoding)
        fresh = self._resampler.push(samples)
        if self._second_pass:
            self._keep(self._second_pass, samples)
        self._unheard = np.concatenate([self._unheard, fresh])
        events: list[Event] = []
        while self.ending is None and len(self._unheard) >= _SLICE:
            self._feed(self._unheard[:_SLICE])
            self._unheard = self._unheard[_SLICE:]
            self._recognizer.step([self._stream])
            events += self._follow()
        return events

    async def finish(self, threads: ThreadPool) -> Result:
        result = await self._conclude(threads)
        # The silence after a stream's last utterance is no failure.
        if self._asked.record and (self._is_first or result.status != "no-input"):
            seen = observed("websocket", self._asked, self._task.grammars, result, self._heard)
            self._records.add(replace(seen, seconds=self.seconds))
        return result

    async def _conclude(self, threads: ThreadPool) -> Result:
        found = await threads.run(self._first_pass)
        if isinstance(found, Result):
            return found
        progress, asked = self._stream.progress, self._asked
        if self._second_pass and (request := self._second_pass.finish(found, progress)):
            found = await self._second_pass.pool.result(request) or found
        return await threads.run(
            partial(conclude, self._task, progress, found, asked.threshold, asked.n_best)
        )

    def _first_pass(self) -> Result | list[Hypothesis]:
        if self.ending in ("end", "idle"):
            self._feed(np.concatenate([self._unheard, self._resampler.flush()]))
        self._heard.note(self._stream)
        if self.ending == "no-input":
            return Result("no-match" if self._utterance.is_unanswered else "no-input")
        if self.ending == "limit" and self._utterance.has_speech and not self._utterance.progress.silence:
            return Result("no-match")  # What came before the cut could pass for the whole.
        return self._recognizer.finish(self._stream)

    def _keep(self, second_pass: LiveSecondPass, samples: Floats) -> None:
        """In packets of one size, since a client's messages may be of any."""
        data = self._unkept + _rounded(self._kept_resampler.push(samples)).astype(">i2").tobytes()
        size = 2 * self._kept_codec.clock_rate // _PACKETS_A_SECOND
        whole = len(data) - len(data) % size
        self._unkept = data[whole:]
        for payload in split(data[:whole], size):
            second_pass.recording.feed_payload(self._kept_codec, payload)

    def _feed(self, samples: Floats) -> None:
        self._stream.feed_pcm(pcm := _rounded(samples))
        if self._heard.recording:
            self._heard.recording.feed_pcm(pcm)
        self._samples += len(samples)

    def _follow(self) -> list[Event]:
        progress, asked, utterance = self._stream.progress, self._asked, self._utterance
        utterance.follow(progress)
        if self._second_pass:
            self._second_pass.follow(self._stream, progress)
        events: list[Event] = []
        if utterance.has_begun and not self._spoke:
            self._spoke = True
            events.append({"type": "speech", "start": round(progress.speech_start or 0.0, 2)})
        if self._spoke and (text := " ".join(self._stream.partial_words())) != self._partial:
            self._partial = text
            events.append({"type": "partial", "text": text, "seconds": self.seconds})
        if asked.endpointing and utterance.is_over and not utterance.is_input:
            utterance.pass_over()
            self._stream.pass_over()
        if asked.endpointing and utterance.is_over:
            self.ending = "silence"
        elif (
            asked.endpointing
            and self.seconds >= asked.no_input_timeout
            and not utterance.holds_no_input_timer
        ):
            self.ending = "no-input"
        elif self.seconds >= self._max_seconds:
            self.ending = "limit"
        return events


def observed(
    source: Source, asked: SpeechParameters, grammars: Sequence[ActiveGrammar], result: Result, heard: Heard
) -> Observation:
    return Observation(
        source=source,
        result=result,
        grammars=grammars,
        heard=heard,
        tag=asked.tag,
        confidential=asked.confidential,
        threshold=asked.threshold,
    )


def _rounded(samples: Floats) -> Pcm:
    return np.rint(samples).clip(-_FULL_SCALE, _FULL_SCALE - 1).astype(np.int16)


def _decode(data: bytes, encoding: Encoding) -> Floats:
    """On the scale of 16 bits."""
    if encoding == "f32le":
        with np.errstate(invalid="ignore"):  # a signalling NaN
            samples: Floats = np.nan_to_num(np.frombuffer(data, "<f4")).clip(-1, 1) * np.float32(_FULL_SCALE)
        return samples
    if encoding == "s16le":
        return np.frombuffer(data, "<i2").astype(np.float32)
    return CODECS[encoding].decoder().decode(data).astype(np.float32)
