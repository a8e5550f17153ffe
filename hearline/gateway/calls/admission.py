"""Whether one more call can be taken."""

import logging

from hearline.gateway.config.settings import Limits
from hearline.gateway.monitoring.overview import Capacity
from hearline.gateway.sip.application import Refusal

log = logging.getLogger(__name__)

STOPPING = Capacity(0, "the server is stopping")


def capacity_under_limit(limits: Limits, calls: int) -> Capacity:
    return Capacity(limits.calls - calls, f"the limit of {limits.calls} calls is reached")


class AdmissionControl:
    """Refuses with 503, and logs a rush of refusals as one line."""

    def __init__(self, limits: Limits) -> None:
        self._retry_after = limits.retry_after_seconds
        self._refused = 0
        self._cause = ""

    def check(self, capacity: Capacity) -> None:
        if capacity.calls <= 0:
            raise Refusal(503, capacity.bound, retry_after=self._retry_after)

    def admit(self, capacity: Capacity) -> None:
        if capacity.calls <= 0 and capacity != STOPPING:
            self._refused, self._cause = self._refused + 1, capacity.bound
        self.check(capacity)

    def log_refusals(self) -> None:
        if self._refused:
            log.warning("refused %d calls with 503: %s", self._refused, self._cause)
        self._refused = 0
