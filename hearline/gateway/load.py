"""How busy the core is that serves the calls, and whether one more call would make the others late."""

import math
import time

_SMOOTHING_SECONDS = 1.0
_FULL_SHARE = 0.88
_FULL_LATENESS = 0.05
# One long stall, such as a grammar's compiling, is not a lack of capacity.
_LONGEST_COUNTED = 0.2
_FEWEST_CALLS = 32
"""With fewer calls than this, whatever keeps the core busy is not the calls."""
_USUAL_COST = 0.001
"""Of a core, for one recognising call. It stands in for the measured cost while there are few calls."""
_USUAL_WEIGHT = 100
_NEWCOMER_SECONDS = 3.0


class Load:
    """The media loop reports each tick. Anyone on the event loop may read."""

    def __init__(self) -> None:
        self.listening = 0
        """Channels that had a request in hand at the last tick."""
        self.ticks = self.late_ticks = 0
        self._busy = self._lateness = self._mean_listening = 0.0
        self._ended = time.monotonic()
        self._cpu = time.thread_time()
        self._newcomers: dict[object, float] = {}

    @property
    def headroom(self) -> float:
        """The share of the last second or so for which the event loop had nothing to do."""
        return max(1 - self._busy * self._freshness(), 0.0)

    @property
    def lateness(self) -> float:
        """Seconds by which ticks have lately started after their time."""
        return self._lateness * self._freshness()

    @property
    def full(self) -> bool:
        """Calls that were just answered count as if they already spoke, or a rush would all get in."""
        now = time.monotonic()
        self._newcomers = {call: at for call, at in self._newcomers.items() if now - at < _NEWCOMER_SECONDS}
        calls = self.listening + len(self._newcomers)
        if calls < _FEWEST_CALLS:
            return False
        busy = 1 - self.headroom
        cost = (busy + _USUAL_COST * _USUAL_WEIGHT) / (self._mean_listening + _USUAL_WEIGHT)
        expected = busy + cost * (calls + 1 - self._mean_listening)
        return expected > _FULL_SHARE or self.lateness > _FULL_LATENESS

    def expect(self, call: object) -> None:
        self._newcomers[call] = time.monotonic()

    def forget(self, call: object) -> None:
        """It has begun to recognise, or has ended."""
        self._newcomers.pop(call, None)

    def start_tick(self) -> tuple[float, float]:
        """What `end_tick` needs: the time, and the processor time that the loop used since the last tick."""
        return time.monotonic(), time.thread_time() - self._cpu

    def end_tick(self, start: tuple[float, float], due: float, listening: int) -> None:
        """A tick counts by the clock, so that what other threads and processes take of the core shows."""
        (started, between), now = start, time.monotonic()
        elapsed, late = max(now - self._ended, 1e-6), max(started - due, 0.0)
        weight = 1 - math.exp(-min(elapsed, _LONGEST_COUNTED) / _SMOOTHING_SECONDS)
        self._busy += weight * (min((now - started + between) / elapsed, 1.0) - self._busy)
        self._lateness += weight * (min(late, _LONGEST_COUNTED) - self._lateness)
        self._mean_listening += weight * (listening - self._mean_listening)
        self.listening = listening
        self.ticks += 1
        self.late_ticks += late > _FULL_LATENESS
        self._ended, self._cpu = now, time.thread_time()

    def _freshness(self) -> float:
        """With no call there are no ticks, and the figures fade."""
        return 1.0 if self.listening else math.exp((self._ended - time.monotonic()) / _SMOOTHING_SECONDS)
