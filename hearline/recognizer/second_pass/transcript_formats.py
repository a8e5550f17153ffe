"""A transcript as text, JSON, SubRip (SRT) or WebVTT."""

import html
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any

from hearline.recognizer.results import Word
from hearline.recognizer.second_pass.long_form import Transcript

_SEGMENT_PAUSE = 0.6  # seconds
# The usual limits of subtitles. A cue has two lines, which seldom divide evenly.
_CUE_SECONDS, _CUE_LINE_CHARACTERS, _CUE_CHARACTERS = 7, 42, 74
# SRT has no escapes, and players take these for tags. Only a user's phrase can bring them.
_NO_MARKUP = str.maketrans("<>{}", "()()")


@dataclass(frozen=True)
class Segment:
    """A run of one channel's words that fits a subtitle."""

    channel: int
    words: Sequence[Word]

    @property
    def start(self) -> float:
        return self.words[0].start

    @property
    def end(self) -> float:
        return self.words[-1].end

    @property
    def text(self) -> str:
        return " ".join(word.word for word in self.words)


def segments(transcript: Transcript) -> list[Segment]:
    """Of all channels, by their starts."""
    found = (Segment(channel, run) for channel, words in transcript.channels.items() for run in _runs(words))
    return sorted(found, key=lambda segment: segment.start)


def to_json(transcript: Transcript) -> dict[str, Any]:
    parts = segments(transcript)
    return {
        "text": " ".join(segment.text for segment in parts),
        "words": [
            {
                "word": word.word,
                **times(word),
                "confidence": round(word.confidence, 3),
                "channel": segment.channel,
            }
            for segment in parts
            for word in segment.words
        ],
        "segments": [
            {"text": segment.text, **times(segment), "channel": segment.channel} for segment in parts
        ],
        "channels": [
            {"channel": channel, "text": " ".join(word.word for word in words)}
            for channel, words in transcript.channels.items()
        ],
        "duration": round(transcript.seconds, 2),
    }


def to_text(transcript: Transcript) -> str:
    """One line, or a line for each turn where several channels have words."""
    return "".join(
        f"{_label(transcript, channel)}{' '.join(segment.text for segment in turn)}\n"
        for channel, turn in groupby(segments(transcript), lambda segment: segment.channel)
    )


def to_srt(transcript: Transcript) -> str:
    return "".join(
        f"{number}\n{_timing(segment, ',')}\n{_label(transcript, segment.channel)}"
        f"{_two_lines(segment.text).translate(_NO_MARKUP)}\n\n"
        for number, segment in enumerate(segments(transcript), 1)
    )


def to_vtt(transcript: Transcript) -> str:
    cues = ["WEBVTT\n\n"]
    for segment in segments(transcript):
        voice = f"<v Channel {segment.channel}>" if len(transcript.channels) > 1 else ""
        cues.append(
            f"{_timing(segment, '.')}\n{voice}{html.escape(_two_lines(segment.text), quote=False)}\n\n"
        )
    return "".join(cues)


def _runs(words: Sequence[Word]) -> Iterator[Sequence[Word]]:
    first = 0
    for at, word in enumerate(words):
        if at > first and (
            word.start - words[at - 1].end > _SEGMENT_PAUSE
            or word.end - words[first].start > _CUE_SECONDS
            or len(" ".join(each.word for each in words[first : at + 1])) > _CUE_CHARACTERS
        ):
            yield words[first:at]
            first = at
    yield words[first:]


def times(span: Word | Segment) -> dict[str, float]:
    return {"start": round(span.start, 2), "end": round(span.end, 2)}


def _label(transcript: Transcript, channel: int) -> str:
    return f"[channel {channel}] " if len(transcript.channels) > 1 else ""


def _two_lines(text: str) -> str:
    spaces = [at for at, character in enumerate(text) if character == " "]
    if len(text) <= _CUE_LINE_CHARACTERS or not spaces:
        return text
    middle = min(spaces, key=lambda at: abs(2 * at - len(text)))
    return f"{text[:middle]}\n{text[middle + 1 :]}"


def _timing(segment: Segment, point: str) -> str:
    def clock(seconds: float) -> str:
        whole, milliseconds = divmod(round(seconds * 1000), 1000)
        return f"{whole // 3600:02}:{whole // 60 % 60:02}:{whole % 60:02}{point}{milliseconds:03}"

    return f"{clock(segment.start)} --> {clock(segment.end)}"
