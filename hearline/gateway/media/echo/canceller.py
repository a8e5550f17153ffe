"""An echo canceller for one line, without sockets or a clock: what was played and heard in, the caller out.

A sound that no known echo explains is held back for less time than the recognizer needs to notice speech.
Meanwhile it is compared with what was played. If it is echo, the filter is set to its delay and run over the
held audio, so that even the first word of a call is cancelled. If it is not, it goes on with nothing missing.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hearline.codecs import SAMPLE_RATE
from hearline.compiled import Doubles, Pcm
from hearline.gateway.media.echo.adaptive_filter import (
    HOP,
    SIZE,
    TAPS,
    TAPS_AHEAD,
    WINDOW,
    AdaptiveFilter,
    Spectrum,
)
from hearline.gateway.media.echo.delay import Echo, find_echo
from hearline.gateway.media.echo.noise import NoiseFloor
from hearline.gateway.media.echo.suppressor import Suppressor, features
from hearline.gateway.media.echo.track import Track

LONGEST_DELAY = SAMPLE_RATE
_TAP_SAMPLES = np.arange(SIZE) + HOP * (TAPS - 1 - np.arange(TAPS))[:, None]
_TAIL = SAMPLE_RATE * 4 // 10
_MUTED, _AUDIBLE = 16, 200
"""From the lowest sample to the highest."""
_SAME_DELAY = 40
_SURE = 0.7
# In frames:
_HOLD, _LEAST_SPEECH = 16, 6
"""A new sound waits so long, and is the caller's if so much of it seems to be."""
_LOOK_BACK, _HANGOVER = 8, 15
"""Let through before and after the caller's speech, whose edges are faint."""
_SEARCH_EVERY, _SHORT_SEARCH, _LONG_SEARCH = 4, 16, 60
_FIRST_PROMPT = 130
"""By then any echo has come."""
_ECHO_GONE = 50
_NOISE_FRAMES = 15


@dataclass(slots=True)
class _Frame:
    end: int
    heard: Spectrum
    power: float
    whole: bool
    """No part of it was lost."""
    left: Spectrum
    """What was heard, less the filter's prediction."""
    left_power: float
    gains: Doubles | None = None
    is_caller: bool = False


def _power(spectrum: Spectrum) -> float:
    return float(np.vdot(spectrum, spectrum).real)


class EchoCanceller:
    """Positions are in samples, on one clock for both directions."""

    def __init__(self, suppressor: Callable[[], Suppressor] = Suppressor) -> None:
        self._suppressor = suppressor
        self.delay: int | None = None
        """None until an echo is found. Until then, audio goes through unchanged."""
        self._played, self._heard, self._removed = Track(), Track(), Track()
        self._skew = 0
        """The clock, less the position in `_heard`."""
        self._played_until = -math.inf
        self._gap_end = self._framed = self._given = 0
        self._path: tuple[AdaptiveFilter, Suppressor, float] | None = None
        """What has been learned at that delay, and the echo's gain."""
        self._history: list[_Frame] = []
        self._held = 0
        """How many frames at the end of the history wait for a decision."""
        self._hangover = self._frames = self._absences = 0
        self._noise = NoiseFloor()

    def play(self, pcm: Pcm, at: int) -> None:
        self._played.write(pcm, at)
        if len(pcm) and np.ptp(pcm.astype(np.int32)) > _AUDIBLE:
            self._played_until = at + len(pcm)

    def hear(self, pcm: Pcm, at: int | None = None, lost: bool = False) -> Pcm:
        """The audio that is ready, which may be more or less. Without `at`, `pcm` follows the last."""
        if lost:
            self._gap_end = self._heard.end + len(pcm)
        if at is not None:
            self._skew = at - self._heard.end
        self._heard.write(pcm, self._heard.end)
        self._removed.write(np.zeros(len(pcm)), self._heard.end - len(pcm))
        while self._framed + HOP <= self._heard.end:
            delay = LONGEST_DELAY if self.delay is None else self.delay
            if self._framed + self._skew > self._played_until + delay + _TAIL:
                return self.flush()
            self._framed += HOP
            self._add_frame()
        if self.delay is None and not self._held:
            return self._give(self._heard.end)
        return self._give(self._framed - self._held * HOP - (SIZE - HOP))

    def flush(self) -> Pcm:
        """All that is held back."""
        self._release(self._held, as_caller=any(frame.is_caller for frame in self._waiting))
        self._history, self._framed, self._hangover = [], self._heard.end, 0
        return self._give(self._heard.end)

    @property
    def _waiting(self) -> list[_Frame]:
        return self._history[len(self._history) - self._held :]

    def _give(self, end: int) -> Pcm:
        start, self._given = self._given, max(end, self._given)
        audio = self._heard.read(start, self._given) - self._removed.read(start, self._given)
        return audio.round().clip(-32768, 32767).astype(np.int16)

    def _add_frame(self) -> None:
        end = self._framed
        if not self._history:
            for before in range(max(end - _NOISE_FRAMES * HOP, self._gap_end + SIZE), end, HOP):
                self._noise.follow(self._spectrum(before))
        heard = self._spectrum(end)
        power = _power(heard)
        frame = _Frame(end, heard, power, end - SIZE >= self._gap_end, heard, power)
        self._history = [*self._history[1 - _LONG_SEARCH :], frame]
        self._held += 1
        self._frames += 1
        if frame.whole:
            self._noise.follow(heard)
        self._examine(frame)
        if self._frames % _SEARCH_EVERY == 0:
            self._search()
        self._decide(frame)
        if self._absences > _ECHO_GONE:
            self._release(self._held, as_caller=True)
            self.delay, self._path, self._absences = None, None, 0

    def _spectrum(self, end: int) -> Spectrum:
        return np.fft.rfft(self._heard.read(end - SIZE, end) * WINDOW)

    def _examine(self, frame: _Frame) -> None:
        if self._path is None or self.delay is None:
            frame.is_caller = frame.power > self._noise.faintest
            return
        adaptive_filter, suppressor, gain = self._path
        end = frame.end + self._skew - self.delay + TAPS_AHEAD * HOP
        played = np.fft.rfft(self._played.read(end - SIZE - (TAPS - 1) * HOP, end)[_TAP_SAMPLES] * WINDOW).T
        # Where the phone has muted the line, the filter would learn that there is no echo.
        hops = self._heard.read(frame.end - SIZE, frame.end).reshape(-1, HOP)
        is_muted = np.ptp(hops, axis=1).min() <= _MUTED
        echo, variance = adaptive_filter.predict(played, frame.heard, frame.whole and not is_muted)
        frame.left = frame.heard - echo
        frame.left_power = _power(frame.left)
        frame.gains, chance = suppressor.step(
            features(played, frame.heard, echo, variance, self._noise.power)
        )
        frame.is_caller = chance > _SURE
        expected = gain * _power(played[:, TAPS_AHEAD])
        if frame.whole and expected > 100 * self._noise.faintest:
            self._absences = max(self._absences + (1 if frame.power < self._noise.faintest else -1), 0)

    def _search(self) -> None:
        """Looks for a delay that explains the latest audio better than the filter does."""
        if all(frame.left_power < self._noise.faintest for frame in self._history[-_SEARCH_EVERY:]):
            return
        # A caller's voice can match a prompt by chance, so it takes more once the line has seemed clean.
        is_clean = self.delay is None and self._frames > _FIRST_PROMPT
        for count, least_share in ((_LONG_SEARCH, 0.55 if is_clean else 0.4), (_SHORT_SEARCH, 0.55)):
            frames = self._history[-count:]
            share = 1 - sum(f.left_power for f in frames) / (sum(f.power for f in frames) + 1)
            if share > 0.5 or (count == _LONG_SEARCH and self.delay and self._frames % (3 * _SEARCH_EVERY)):
                continue
            start, end = self._framed - count * HOP, self._framed
            played = self._played.read(start + self._skew - LONGEST_DELAY, end + self._skew)
            echo = find_echo(self._heard.read(start, end), played, self._noise.power / (SIZE / 2))
            if echo is None or echo.share < least_share:
                continue
            has_moved = self.delay is None or abs(echo.delay - self.delay) > _SAME_DELAY
            if echo.share > share + (0.1 if has_moved else 0.6):
                self._adopt(echo, self._history[-max(count, self._held) :])
                return

    def _adopt(self, echo: Echo, frames: list[_Frame]) -> None:
        self.delay, self._hangover, self._absences = echo.delay, 0, 0
        self._path = AdaptiveFilter(2 * echo.gain), self._suppressor(), echo.gain
        for frame in frames:
            self._examine(frame)
        # What came before is no evidence for yet another delay.
        self._history = frames

    def _decide(self, frame: _Frame) -> None:
        if self.delay is None and self._frames < _FIRST_PROMPT:
            # The first echo may begin while the line is already loud.
            self._release(max(self._held - _HOLD, 0), as_caller=True)
        elif self._hangover:
            self._hangover = _HANGOVER if frame.is_caller else self._hangover - 1
            self._release(self._held, as_caller=True)
        else:
            marks = [each.is_caller for each in self._waiting]
            onset = marks.index(True) if True in marks else len(marks)
            if len(marks) - onset < _HOLD:
                look_back = 0 if self.delay is None else _LOOK_BACK
                self._release(max(onset - look_back, 0), as_caller=False)
            elif sum(marks) < _LEAST_SPEECH:
                self._waiting[onset].is_caller = False
            else:
                self._hangover = _HANGOVER
                self._release(self._held, as_caller=True)

    def _release(self, count: int, as_caller: bool) -> None:
        for frame in self._waiting[:count]:
            if frame.gains is not None:
                gains = frame.gains if as_caller else 0.0
                # Echo that is only turned down to the line's noise still sounds like speech.
                kept = gains * frame.left + (1 - gains) * self._noise.comfort(frame.end // HOP)
                removed = np.fft.irfft(frame.heard - kept) * WINDOW * (2 * HOP / SIZE)
                start = frame.end - SIZE
                self._removed.write(self._removed.read(start, frame.end) + removed, start)
        self._held -= count
