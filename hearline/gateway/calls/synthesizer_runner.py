"""Carries out a synthesizer's actions: it makes each cue's audio a little ahead, for the player."""

import asyncio
import time
from collections.abc import Iterable
from functools import cached_property, partial

import numpy as np

from hearline.compiled import Pcm
from hearline.gateway.calls.channel import Channel, Event
from hearline.gateway.media.player import Player, PlayerError
from hearline.mrcp.actions import Action, Job
from hearline.mrcp.causes import Failure
from hearline.mrcp.speechsynth.actions import StartSpeaking, StopSpeaking
from hearline.mrcp.speechsynth.channel import SynthesizerChannel
from hearline.mrcp.speechsynth.prompt import Cue, Prompt
from hearline.mrcp.wire.messages import Request
from hearline.synthesis.items import AudioFile, Item, Pause, Sentence

# The next sentence is begun when so much is left to send. Most prompts are cut, so more would be wasted.
_AHEAD_SECONDS = 3.0
# At SPEAK-COMPLETE a client drops what is in its jitter buffer, which must not be the last word.
_CLOSING_SECONDS = 0.18
# STOP leaves a slow fetch running unheeded, but a client must not fill the threads that way.
_MOST_FETCHES = 4


class SynthesizerRunner(Channel[SynthesizerChannel]):
    listens = False
    _task: asyncio.Task[None] | None = None
    _prompt: Prompt | None = None
    _reached_at = 0.0
    """The player's `seconds_sent`, when the cue that is being heard began."""

    @cached_property
    def player(self) -> Player:
        return Player(self._context.loaders, self._log, is_phone=False)

    @cached_property
    def _fetches(self) -> asyncio.Semaphore:
        return asyncio.Semaphore(_MOST_FETCHES)

    def submit(self, request: Request) -> None:
        if self._prompt:
            self._prompt.advance(self.player.seconds_sent - self._reached_at)
        super().submit(request)

    def input_began(self, sync_id: str) -> None:
        self._run(partial(self._resource.barge_in, sync_id, time.monotonic()))

    def close(self) -> None:
        super().close()
        self._stop()
        self.player.close()

    def _update_scheduler(self) -> None:
        super()._update_scheduler()
        self.player.paused = self._resource.paused

    def _perform(self, action: Action) -> Event | None:
        match action:
            case StartSpeaking():
                self._stop()
                self._prompt, self._task = action.prompt, asyncio.create_task(self._speak(action))
                self._context.scheduler.senders[self.player.tick] = self._crashed
            case StopSpeaking():
                self._stop()
        return super()._perform(action)

    def _stop(self) -> None:
        if self._task:
            self._task.cancel()
        self._task = self._prompt = None
        self.player.clear()
        self._context.scheduler.senders.pop(self.player.tick, None)

    async def _speak(self, action: StartSpeaking) -> None:
        """What comes before an error is still played."""
        player, error = self.player, None
        try:
            if player.obstacle:
                raise PlayerError(f"the prompt cannot be sent: {player.obstacle}")
            try:
                await self._queue(action, action.prompt.cues())
                player.add(np.zeros(round(_CLOSING_SECONDS * player.rate), np.int16), player.rate)
            except Exception as failure:
                error = failure
            await player.drain()
        except PlayerError as failure:
            error = failure
        self._task = None
        self._run(partial(self._resource.spoken, error, time.monotonic()))

    async def _queue(self, action: StartSpeaking, cues: Iterable[Cue]) -> None:
        player = self.player
        for cue in cues:
            await player.drain(_AHEAD_SECONDS)
            rate = player.rate
            try:
                pcm = await self._audio(action, cue.item, rate)
            except Failure as failure:
                if not isinstance(cue.item, AudioFile) or cue.item.fallback is None:
                    raise
                self._log.warning("an audio file gives way to its fallback: %s", failure.reason)
                await self._queue(action, (Cue(cue.place, item) for item in cue.item.fallback))
                continue
            if action.prompt.cut(cue, len(pcm) / rate):
                await self._add(cue, pcm[round(cue.first * rate) : round(cue.last * rate)], rate)
            else:
                await asyncio.sleep(0)  # A long jump must not hold up the loop.

    async def _add(self, cue: Cue, pcm: Pcm, rate: int) -> None:
        """A pause may last minutes, so it is encoded a piece at a time. Speech would click at the joins."""
        piece = round(_AHEAD_SECONDS * rate) if isinstance(cue.item, Pause) else len(pcm) or 1
        self.player.add(pcm[:piece], rate, partial(self._reached, cue))
        for at in range(piece, len(pcm), piece):
            await self.player.drain(_AHEAD_SECONDS)
            self.player.add(pcm[at : at + piece], rate)

    async def _audio(self, action: StartSpeaking, item: Item, rate: int) -> Pcm:
        if isinstance(item, Sentence):
            spoken = self._context.synthesis.submit(item, rate, self.player.seconds_queued)
            return await asyncio.wrap_future(spoken)
        if isinstance(item, AudioFile):
            return await self._fetch(Job("load", partial(action.load_audio, item, rate)))
        return np.broadcast_to(np.int16(0), round(item.seconds * rate) if isinstance(item, Pause) else 0)

    async def _fetch(self, job: Job[Pcm]) -> Pcm:
        def done() -> None:
            self._fetches.release()
            finished.set()

        finished = asyncio.Event()
        await self._fetches.acquire()
        self._context.loaders.submit(partial(self._work, job), done)
        await finished.wait()
        if job.error:
            raise job.error
        assert job.value is not None
        return job.value

    def _reached(self, cue: Cue) -> None:
        self._reached_at = self.player.seconds_sent
        self._run(partial(self._resource.reached, cue, time.monotonic()))
