"""What a speaking call costs, and so how many of them a core can hold."""

import math
import timeit

from hearline.gateway.media.cpu_meter import FEWEST_CALLS, CpuMeter

QUIET_CALL = 0.2
"""The cost of a call on which nobody speaks, as a share of a speaking one's."""

_FULL_SHARE = 0.85
"""The rest is for setting calls up, for records, and for chance."""
_SPEECH_SHARE = 0.65
"""Of a speaking call's audio, at least. The rest is the wait before each utterance."""
# The scheduler makes as many ticks and visits for ten calls as for hundreds. They cost what so many calls do.
_OVERHEAD_CALLS, _FULL_OVERHEAD_FROM = 50, 10
# A new call has yet to do its dearest work, which is its first result.
_RESULTS_SHARE, _SETTLING_SECONDS = 0.22, 4.0
_MEMORY_SECONDS = 10.0
_PRIOR_WEIGHT = 60**2
"""As much as a measurement on 60 speaking calls."""
_LOOPS_BESIDE_NETWORK = 9
"""A second of a speaking call takes as long as so many of the timed loops, with room for a dear codec."""


def prior_cost(network_cost: float) -> float:
    """From this processor's speed at the network and at Python, for a server that has yet to hear calls."""
    loops = timeit.repeat(lambda: [divmod(n, 7) for n in range(2000)], number=1, repeat=25)
    return network_cost + _LOOPS_BESIDE_NETWORK * min(loops)


class CallCost:
    """Fits the share of the core that a speaking call takes, by least squares.

    A sample weighs as the square of its speaking calls, so other work is not taken for that of a few. Dearer
    calls show at once, and are remembered for a while.
    """

    def __init__(self, meter: CpuMeter, prior: float, now: float) -> None:
        self.cost = prior
        self._meter, self._prior, self._sampled = meter, prior, now
        self._mean_share = self._mean_work = 0.0
        """Both are weighted."""
        self._settled = 0.0

    @property
    def capacity(self) -> float:
        """In speaking calls."""
        if self._meter.shedding:
            return FEWEST_CALLS
        return max(_FULL_SHARE / self.cost - _OVERHEAD_CALLS, FEWEST_CALLS)

    def sample(self, now: float, playing: int) -> None:
        """`playing` calls are being sent audio, which costs about as much as hearing it."""
        meter, elapsed, self._sampled = self._meter, now - self._sampled, now
        listening = meter.mean_listening
        speaking = max(min(meter.speaking / _SPEECH_SHARE, listening), meter.speaking, playing)
        overhead = _OVERHEAD_CALLS * min(listening / _FULL_OVERHEAD_FROM, 1.0)
        work = speaking + QUIET_CALL * max(listening - speaking, 0.0) + overhead
        self._settled += (1 - math.exp(-elapsed / _SETTLING_SECONDS)) * (listening - self._settled)
        new = 1 - self._settled / listening if self._settled < listening else 0.0
        work *= 1 - new * _RESULTS_SHARE
        # What shedding saves must not look like room for more calls.
        share = 1.0 if meter.shedding else meter.calls_share
        share, work = speaking * share, speaking * work
        step = 1 - math.exp(-elapsed / _MEMORY_SECONDS)
        self._mean_share += step * (share - self._mean_share)
        self._mean_work += step * (work - self._mean_work)
        cost = max(self._fit(share, work), self._fit(self._mean_share, self._mean_work))
        # Among new calls, a fit that is leaving the prior upwards has further to go.
        self.cost = cost + 2 * new * max(cost - self._prior, 0.0)

    def _fit(self, share: float, work: float) -> float:
        return (share + self._prior * _PRIOR_WEIGHT) / (work + _PRIOR_WEIGHT)
