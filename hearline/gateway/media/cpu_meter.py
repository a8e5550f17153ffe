"""How busy the core is that serves the calls, and whether they must shed work to stay on time."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager

from hearline.recognizer.results import Progress

FEWEST_CALLS = 32
"""With fewer calls than this, whatever keeps the core busy is not the calls."""

_SMOOTHING_SECONDS = 1.0
_LATE_TICK = 0.04
# One long stall, such as a full garbage collection, is not a lack of capacity.
_LONGEST_COUNTED = 0.1
_USUAL_JOB_SECONDS = 0.05
_FEW_JOBS = 2
# Shedding begins at either of the first of these, and ends after a while under both of the second.
_SHED_SHARE, _RESTORE_SHARE = 0.96, 0.92
_SHED_LATENESS, _RESTORE_LATENESS = 0.03, 0.02
_RESTORE_SECONDS = 2.0


class CpuMeter:
    """The media loop reports each tick. Anyone on the event loop may read. Figures cover the last second."""

    def __init__(self, network_cost: float = 0.0) -> None:
        self.network_cost = network_cost
        """The share of the core that the network takes for one call."""
        self.listening = 0
        """Channels that had a request in hand at the last tick."""
        self.ticks = self.late_ticks = 0
        self.jobs = 0
        """Results that are being interpreted."""
        self._busy = self._calls_share = self._lateness = self._speaking = self._mean_listening = 0.0
        self._accounted = self._ended = time.monotonic()
        self._cpu = time.thread_time()
        self._late = self._spent = self._spent_on_calls = self._speech = 0.0
        self._jobs_count_until = self._sheds_until = 0.0
        self._ticking = self._serving = False

    @property
    def headroom(self) -> float:
        """The share of the time for which the event loop had no use for the core."""
        return 1 - self._busy * self._freshness()

    @property
    def calls_share(self) -> float:
        """The share that went on the calls' audio, requests and results. Setting calls up is left out."""
        return self._calls_share * self._freshness()

    @property
    def speaking(self) -> float:
        """Seconds of speech that were recognised in a second."""
        return self._speaking * self._freshness()

    @property
    def mean_listening(self) -> float:
        return self._mean_listening * self._freshness()

    @property
    def lateness(self) -> float:
        """Seconds by which ticks have started after their time."""
        return self._lateness * self._freshness()

    @property
    def shedding(self) -> bool:
        """Whether recognitions should do less than usual, since results are about to be late."""
        return time.monotonic() < self._sheds_until

    @property
    def results_queue(self) -> bool:
        """Whether results are waiting for their turn, and not just for a slow script."""
        return self.jobs > _FEW_JOBS and time.monotonic() < self._jobs_count_until

    def count_speech(self, before: Progress, after: Progress) -> None:
        """Of a step. All audio counts but a steady line before the caller has begun."""
        ends = sum(each.speech_start is not None or not each.steady for each in (before, after))
        self._speech += (after.heard - before.heard) * ends / 2

    @contextmanager
    def serving(self) -> Iterator[None]:
        """Around a channel's work between ticks."""
        self._account()
        before, self._serving = self._serving, True
        try:
            yield
        finally:
            self._account()
            self._serving = before

    def start_job(self) -> None:
        """A result is being interpreted, by a thread and maybe by another process."""
        self._jobs_count_until = self._account() + _USUAL_JOB_SECONDS
        self.jobs += 1

    def end_job(self) -> None:
        self._account()
        self.jobs -= 1

    def start_tick(self, due: float) -> float:
        """Gives the time."""
        now = self._account()
        self._late, self._ticking = max(now - due, 0.0), True
        return now

    def end_tick(self, listening: int) -> float:
        """Gives the time."""
        now = self._account()
        elapsed = max(now - self._ended, 1e-6)
        counted = min(elapsed, _LONGEST_COUNTED) if self.listening else elapsed
        weight = 1 - math.exp(-counted / _SMOOTHING_SECONDS)
        self._busy += weight * (min(self._spent / elapsed, 1.0) - self._busy)
        self._calls_share += weight * (min(self._spent_on_calls / elapsed, 1.0) - self._calls_share)
        self._speaking += weight * (self._speech / elapsed - self._speaking)
        self._lateness += weight * (min(self._late, _LONGEST_COUNTED) - self._lateness)
        self._mean_listening += weight * (self.listening - self._mean_listening)
        self.listening = listening
        self.ticks += 1
        self.late_ticks += self._late > _LATE_TICK
        self._ended, self._ticking = now, False
        self._spent = self._spent_on_calls = self._speech = 0.0
        self._decide_shedding(now)
        return now

    def _decide_shedding(self, now: float) -> None:
        share, lateness = (
            (_RESTORE_SHARE, _RESTORE_LATENESS) if now < self._sheds_until else (_SHED_SHARE, _SHED_LATENESS)
        )
        if self.listening > FEWEST_CALLS and (self._calls_share > share or self._lateness > lateness):
            self._sheds_until = now + _RESTORE_SECONDS

    def _account(self) -> float:
        """Ticks and jobs count by the clock, to show what other threads and processes take of the core."""
        now, cpu = time.monotonic(), time.thread_time()
        # One slow script leaves the core to the ticks, so it does not count for long.
        until = now if self._ticking else min(now, self._jobs_count_until) if self.jobs else 0.0
        own = cpu - self._cpu
        elsewhere = max(until - self._accounted - own, 0.0)
        self._spent += own + elsewhere
        self._spent_on_calls += elsewhere + (own if self._ticking or self._serving else 0.0)
        self._accounted, self._cpu = now, cpu
        return now

    def _freshness(self) -> float:
        """With no call there are no ticks, and the figures fade."""
        return 1.0 if self.listening else math.exp((self._ended - time.monotonic()) / _SMOOTHING_SECONDS)
