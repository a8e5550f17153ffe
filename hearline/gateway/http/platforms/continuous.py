"""A stream of one utterance after another, all against the same grammars."""

from dataclasses import replace
from functools import partial

from hearline.gateway.http.jobs import Jobs
from hearline.gateway.http.operations import Operations
from hearline.gateway.http.responses import Refusal
from hearline.gateway.http.streamed_utterance import StreamedUtterance
from hearline.recognizer.recording import MAX_SECONDS
from hearline.recognizer.results import Candidate

_SAMPLE_BYTES = 2
_SLICES_A_SECOND = 10
_OVERLAP_SECONDS = 0.3
"""Of the pause that ended an utterance, which the next hears again so that no onset is lost."""
# The second pass hears MAX_SECONDS at most, so long speech is cut: at a breath, or else anywhere.
_LONG_SECONDS, _BREATH_SECONDS, _LONGEST_SECONDS = 20, 0.2, MAX_SECONDS - 5

Heard = tuple[Candidate, ...]
"""An utterance's sentences, best first, with times from the start of the stream. None is a no-match."""


class ContinuousStream:
    """Takes 16-bit samples."""

    def __init__(self, utterance: StreamedUtterance, jobs: Jobs) -> None:
        self.partial = ""
        self._utterance, self._jobs = utterance, jobs
        self._start = 0.0
        self._latest = b""

    @classmethod
    async def open(cls, start_message: str, operations: Operations, jobs: Jobs) -> "ContinuousStream":
        utterance, _ = await jobs.load_and_run(partial(operations.start_stream, start_message))
        return cls(utterance, jobs)

    async def hear(self, audio: bytes) -> list[Heard]:
        """The utterances that this audio ends. The rest is told by `partial`."""
        ended, unheard = [], memoryview(audio)
        while unheard:
            if self._is_full:
                raise Refusal(
                    413, f"the stream has reached its limit of {self._start + self._utterance.seconds:.0f} s"
                )
            unheard = unheard[await self._jobs.streaming.run(partial(self._hear_a_second, unheard)) :]
            if self._utterance.ending:
                ended.append(await self._conclude())
        return ended

    async def end_utterance(self) -> Heard:
        """Whatever has been said since the last. The stream may go on."""
        if self._is_full:
            return ()
        self._utterance.ending = "end"
        return await self._conclude()

    @property
    def _is_full(self) -> bool:
        return self._utterance.ending == "limit"

    async def _conclude(self) -> Heard:
        last, heard = self._utterance, await self._result()
        if self._is_full:
            return heard
        pause = min(last.progress.silence, _OVERLAP_SECONDS)
        overlap = min(_SAMPLE_BYTES * int(pause * last.bytes_per_second / _SAMPLE_BYTES), len(self._latest))
        seconds = max(last.bytes_heard - overlap, 0) / last.bytes_per_second
        self._start += seconds
        self._utterance = await self._jobs.streaming.run(partial(last.following, seconds, bool(heard)))
        # A message may end inside a sample, and the overlap must begin on a whole one.
        again = self._latest[max(len(self._latest) - overlap - last.bytes_heard % _SAMPLE_BYTES, 0) :]
        await self._jobs.streaming.run(partial(self._utterance.hear, again))
        return heard

    async def _result(self) -> Heard:
        self.partial = ""
        result = await self._utterance.finish(self._jobs.computing)
        return tuple(
            replace(
                candidate,
                words=tuple(
                    replace(word, start=word.start + self._start, end=word.end + self._start)
                    for word in candidate.words
                ),
            )
            for candidate in result.candidates
        )

    def _hear_a_second(self, audio: memoryview) -> int:
        """Stops where an utterance ends, and gives the bytes that it took."""
        utterance, taken = self._utterance, 0
        size = utterance.bytes_per_second // _SLICES_A_SECOND
        while utterance.ending is None and taken < min(len(audio), utterance.bytes_per_second):
            piece = bytes(audio[taken : taken + size])
            taken += len(piece)
            self._latest = (self._latest + piece)[-utterance.bytes_per_second :]
            for event in utterance.hear(piece):
                self.partial = event.get("text", self.partial)
            progress = utterance.progress
            spoken = 0 if progress.speech_start is None else progress.heard - progress.speech_start
            if spoken > (_LONG_SECONDS if progress.silence >= _BREATH_SECONDS else _LONGEST_SECONDS):
                utterance.ending = utterance.ending or "end"
        return taken
