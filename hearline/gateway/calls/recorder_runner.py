"""Carries out a recorder's actions, which are a few of a recognizer's."""

import time

from hearline.codecs import SAMPLE_RATE
from hearline.gateway.calls.recognizer_runner import RecognizerRunner
from hearline.gateway.rtp.items import DtmfEvent
from hearline.mrcp.wire.messages import Request

_LONGEST_BACKLOG = 5 * SAMPLE_RATE


class RecorderRunner(RecognizerRunner):
    def dtmf(self, event: DtmfEvent, now: float) -> None:
        """A client that ends a recording at a digit sends STOP."""

    def submit(self, request: Request) -> None:
        if request.method == "STOP" and self.recognition and self.stream:
            # The last words may still be waiting for their visit.
            self.stream.deliver_sounds(time.monotonic(), None)
            self.feed(_LONGEST_BACKLOG, joined=True)
        super().submit(request)
