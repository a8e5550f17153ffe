"""Hears a clip as a call does: a packet at a time, until the default timeouts end the utterance."""

from collections.abc import Container
from dataclasses import dataclass

from hearline.codecs import SAMPLE_RATE
from hearline.codecs.files import Audio
from hearline.mrcp.speechrecog.settings import Defaults
from hearline.recognizer.feeding import feed_payloads
from hearline.recognizer.interface import ListenOptions, RecognitionStream, Recognizer
from hearline.recognizer.results import Hypothesis
from hearline.recognizer.task import Task
from hearline.recognizer.utterance import Rules, Utterance

_PACKET = SAMPLE_RATE // 50


@dataclass(frozen=True)
class Heard:
    """Times are seconds of audio."""

    hypotheses: list[Hypothesis]
    least_confidence: float
    input_at: float | None
    """When START-OF-INPUT would be sent."""
    ended_at: float


def _feed(stream: RecognitionStream, audio: Audio, packet: int, lost: Container[int]) -> int:
    if audio.codec is None:
        pcm = audio.pcm[packet * _PACKET : (packet + 1) * _PACKET]
        stream.feed_pcm(pcm)
        return len(pcm)
    payloads = audio.payloads[packet : packet + 1]
    feed_payloads(stream, audio.codec, payloads, packet, lost)
    return sum(map(audio.codec.samples, payloads))


def hear_live(
    recognizer: Recognizer,
    task: Task,
    audio: Audio,
    options: ListenOptions,
    lost: Container[int],
    threshold: float,
    prompt_seconds: float = 0.0,
) -> Heard:
    """The input timers start when the prompt ends. Where the audio ends, so does the utterance."""
    rules = Rules(Defaults.speech_complete_timeout, Defaults.speech_incomplete_timeout, threshold)
    stream, utterance = recognizer.open(task, options), Utterance(rules, prompt_playing=prompt_seconds > 0)
    input_at, now, packet = None, 0.0, 0

    def finish() -> list[Hypothesis]:
        first = recognizer.finish(stream)
        return recognizer.revise(audio, lost, task, options, stream.progress, first)

    while samples := _feed(stream, audio, packet, lost):
        now, packet = now + samples / SAMPLE_RATE, packet + 1
        recognizer.step([stream])
        utterance.follow(stream.progress)
        if now >= prompt_seconds:
            utterance.end_prompt()
        if utterance.has_begun and input_at is None:
            input_at = now
        if utterance.is_over and utterance.is_input:
            return Heard(finish(), utterance.least_confidence, input_at or now, now)
        if utterance.is_over:
            utterance.pass_over()
            stream.pass_over()
        if now >= prompt_seconds + Defaults.no_input_timeout and not utterance.holds_no_input_timer:
            break
    hypotheses = finish() if utterance.has_begun else []
    return Heard(hypotheses, utterance.least_confidence, input_at, now)
