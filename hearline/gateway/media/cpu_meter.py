"""How busy the core is that serves the calls, and how many more it could take and stay on time."""

import math
import time

_SMOOTHING_SECONDS = 1.0
_FULL_SHARE = 0.88
_FULL_LATENESS = 0.04
# One long stall, such as a grammar's compiling, is not a lack of capacity.
_LONGEST_COUNTED = 0.2
_FEWEST_CALLS = 32
"""With fewer calls than this, whatever keeps the core busy is not the calls."""
_COST_BESIDE_NETWORK = 0.0016
"""Of a core, for a usual listening call."""
_USUAL_WEIGHT = 100
"""The usual cost counts as much as a measurement on so many calls."""
_USUAL_JOB_SECONDS = 0.05
_USUAL_JOB_SHARE = 0.05
_FEW_JOBS = 2


class CpuMeter:
    """The media loop reports each tick. Anyone on the event loop may read."""

    def __init__(self, network_cost: float = 0.0) -> None:
        """`network_cost` is the share of the core that the network takes for one call."""
        self._usual_cost = network_cost + _COST_BESIDE_NETWORK
        self.listening = 0
        """Channels that had a request in hand at the last tick."""
        self.ticks = self.late_ticks = 0
        self._busy = self._interpreting = self._lateness = self._mean_listening = 0.0
        self._accounted = self._ended = time.monotonic()
        self._cpu = time.thread_time()
        self._late = self._spent = self._spent_on_jobs = self._jobs_count_until = 0.0
        self.jobs = 0
        """Results that are being interpreted."""
        self._ticking = False

    @property
    def headroom(self) -> float:
        """The share of the last second or so for which the calls had no use for the core."""
        return 1 - self._busy * self._freshness()

    @property
    def lateness(self) -> float:
        """Seconds by which ticks have lately started after their time."""
        return self._lateness * self._freshness()

    @property
    def results_queue(self) -> bool:
        """Whether results are waiting for their turn, and not just for a slow script."""
        return self.jobs > _FEW_JOBS and time.monotonic() < self._jobs_count_until

    @property
    def calls_left(self) -> float:
        """How many more calls could listen. None can at 0 or less."""
        calls = self._mean_listening * self._freshness()
        # Dear tags count twice: results come in bursts, and those of the newest calls are yet to come.
        busy = (self._busy + max(self._interpreting - _USUAL_JOB_SHARE, 0.0)) * self._freshness()
        # Least squares through 0, so that with few calls other work is not taken for theirs.
        cost = (busy * calls + self._usual_cost * _USUAL_WEIGHT**2) / (calls**2 + _USUAL_WEIGHT**2)
        most = 0.0 if self.lateness > _FULL_LATENESS else calls + (_FULL_SHARE - busy) / cost
        return max(most, _FEWEST_CALLS) - self.listening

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
        elapsed, spent = max(now - self._ended, 1e-6), self._spent
        idle = not self.listening and elapsed > _LONGEST_COUNTED
        weight = 1 - math.exp(-(elapsed if idle else min(elapsed, _LONGEST_COUNTED)) / _SMOOTHING_SECONDS)
        self._busy += weight * (min(spent / elapsed, 1.0) - self._busy)
        self._interpreting += weight * (min(self._spent_on_jobs / elapsed, 1.0) - self._interpreting)
        self._lateness += weight * (min(self._late, _LONGEST_COUNTED) - self._lateness)
        self._mean_listening += weight * (self.listening - self._mean_listening)
        self.listening = listening
        self.ticks += 1
        self.late_ticks += self._late > _FULL_LATENESS
        self._ended, self._spent, self._spent_on_jobs, self._ticking = now, 0.0, 0.0, False
        return now

    def _account(self) -> float:
        """Ticks and jobs count by the clock, to show what other threads and processes take of the core."""
        now, cpu = time.monotonic(), time.thread_time()
        # One slow script leaves the core to the ticks, so it does not count for long.
        until = now if self._ticking else min(now, self._jobs_count_until) if self.jobs else 0.0
        own = cpu - self._cpu
        elsewhere = max(until - self._accounted - own, 0.0)
        self._spent += own + elsewhere
        if self.jobs and self._accounted < self._jobs_count_until:
            self._spent_on_jobs += elsewhere
        self._accounted, self._cpu = now, cpu
        return now

    def _freshness(self) -> float:
        """With no call there are no ticks, and the figures fade."""
        return 1.0 if self.listening else math.exp((self._ended - time.monotonic()) / _SMOOTHING_SECONDS)
