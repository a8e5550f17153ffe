"""One clip under each of its conditions. What several of them share is worked out once."""

import functools
import time
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from hearline.codecs import SAMPLE_RATE, Codec, CodecError
from hearline.codecs.files import Audio
from hearline.compiled import Pcm
from hearline.evaluation.conditions import Condition, Line
from hearline.evaluation.live import Heard, hear_live
from hearline.evaluation.noise import Noise
from hearline.evaluation.runs import Run, run_clip, run_of
from hearline.evaluation.scoring import Delays
from hearline.evaluation.voices import LEAD, TAIL, Talk, at_level, level_of, spoken_span, to_pcm
from hearline.manifest import ManifestRow
from hearline.recognizer.interface import Recognizer
from hearline.recognizer.task import Task

_PROMPT_SECONDS = 5.0
_ECHO_DELAYS = (0.02, 0.25)


@dataclass(frozen=True)
class TrialContext:
    recognizer: Recognizer
    noise: Noise
    talk: Talk
    packets: Callable[[Codec, Pcm], list[bytes]]


class Trial:
    def __init__(
        self, context: TrialContext, task: Task, number: int, row: ManifestRow, recorded: Audio
    ) -> None:
        self._context, self._task, self._number, self._row = context, task, number, row
        self._recorded = recorded
        self._on_line, self._encoded = functools.cache(self._mix), functools.cache(self._encode)
        self._searched = functools.cache(self._search)

    def under(self, condition: Condition) -> Run:
        try:
            if condition.line.live:
                return self._call(condition)
            audio, lost = self._carried(condition)
            # A short clip often loses nothing, and is then the same for every method and seed.
            heard_as = Condition(
                condition.codec,
                condition.features,
                condition.methods,
                loss=bool(lost),
                second_pass=condition.second_pass,
            )
            return self._searched(audio, lost, heard_as.canonical())
        except CodecError as error:
            return Run(problems=[f"{self._row.audio}: {error}"])

    def _search(self, audio: Audio, lost: frozenset[int], heard_as: Condition) -> Run:
        return run_clip(self._context.recognizer, self._task, self._row, audio, lost, heard_as.options)

    def _call(self, condition: Condition) -> Run:
        started, has_echo = time.perf_counter(), condition.line.echo is not None
        prompt = _PROMPT_SECONDS if has_echo else 0.0

        def hear(echo_until: float, speaks: bool = True) -> Heard:
            audio, lost = self._carried(condition, echo_until, speaks)
            recognizer, options = self._context.recognizer, condition.options
            return hear_live(recognizer, self._task, audio, options, lost, condition.line.threshold, prompt)

        heard = hear(prompt)
        busy = time.perf_counter() - started
        if heard.input_at is not None and heard.input_at < prompt:
            heard = hear(heard.input_at)  # The same until then, when the client cuts its prompt.
        start, end = (LEAD / SAMPLE_RATE + each for each in spoken_span(self._recorded.pcm))
        delays = Delays(None if heard.input_at is None else heard.input_at - start, heard.ended_at - end)
        if has_echo:
            delays = replace(delays, prompt_played=hear(prompt, speaks=False).input_at is None)
        run = run_of(self._task, self._row, heard.hypotheses, heard.least_confidence, delays)
        return replace(run, audio_seconds=heard.ended_at, busy_seconds=busy)

    def _carried(
        self, condition: Condition, echo_until: float = 0.0, speaks: bool = True
    ) -> tuple[Audio, frozenset[int]]:
        link, audio = condition.link, self._recorded
        if condition.snr is not None or condition.line != Line():
            audio = self._on_line(condition.line, condition.snr, condition.seed, echo_until, speaks)
        audio = self._encoded(audio, link.codec_for(self._recorded))
        return link.deliver(audio, self._number)

    def _mix(self, line: Line, snr: float | None, seed: int, echo_until: float, speaks: bool) -> Audio:
        talk, number, pcm = self._context.talk, self._number, self._recorded.pcm
        level = level_of(pcm) if line.level is None else line.level
        if line.level is not None:
            pcm = to_pcm(at_level(pcm, level))
        if line.live or line.talker is not None:
            # An echo is followed for long enough to show whether it is taken for an answer.
            room = 0 if line.echo is None else int(_PROMPT_SECONDS * SAMPLE_RATE) - LEAD - len(pcm)
            pcm = np.pad(pcm, (LEAD, TAIL + max(room, 0)))
        noisy = pcm if snr is None else self._context.noise.add_to(pcm, snr, seed, number)
        mixed = noisy - (0.0 if speaks else 1.0) * pcm
        if line.talker is not None:
            mixed += talk.stretch(len(mixed), level - line.talker, seed, number)
        if line.echo is not None:
            late = int(np.random.default_rng([seed, number, 3]).uniform(*_ECHO_DELAYS) * SAMPLE_RATE)
            prompt = talk.stretch(int(_PROMPT_SECONDS * SAMPLE_RATE), line.echo, seed + 1, number)
            played = prompt[: int(echo_until * SAMPLE_RATE)]
            mixed[late : late + len(played)] += played
        return Audio(to_pcm(mixed))

    def _encode(self, audio: Audio, codec: Codec | None) -> Audio:
        if codec is None or codec is audio.codec:
            return audio
        return Audio(audio.pcm, codec, self._context.packets(codec, audio.pcm))
